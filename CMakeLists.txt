cmake_minimum_required(VERSION 3.20...4.0)
project(rangevol LANGUAGES CXX)

option(RANGEVOL_WERROR "Treat compiler warnings as errors" OFF)
set(RANGEVOL_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

include(CheckCXXCompilerFlag)
find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

find_package(xsimd 14 QUIET)
if(NOT xsimd_FOUND)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "import importlib.util as u; print(u.find_spec('pythran').submodule_search_locations[0])"
    OUTPUT_VARIABLE pythran_dir OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  file(TO_CMAKE_PATH "${pythran_dir}" pythran_dir)
  add_library(xsimd INTERFACE)
  target_include_directories(xsimd SYSTEM INTERFACE "${pythran_dir}")
endif()

include_directories(cpp)
if(MSVC)
  add_compile_options(/W3 /bigobj /Zc:preprocessor $<$<BOOL:${RANGEVOL_WERROR}>:/WX>)
else()
  add_compile_options(-Wall -Wextra -fno-math-errno $<$<BOOL:${RANGEVOL_WERROR}>:-Werror>)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND NOT RANGEVOL_SANITIZE)
  # Interleaves the kernels' independent chains of arithmetic.
  add_compile_options(-fschedule-insns -fsched-pressure)
endif()
if(RANGEVOL_SANITIZE)
  add_compile_options(-fsanitize=${RANGEVOL_SANITIZE} -fno-sanitize-recover=all -g1 -O2)
  # Tracking scopes would keep every temporary batch in memory, and slow the tests severalfold.
  add_compile_options(-fno-sanitize-address-use-after-scope)
  add_compile_definitions(RANGEVOL_SANITIZED)
  add_link_options(-fsanitize=${RANGEVOL_SANITIZE})
endif()

# The bindings and the simulator do not depend on the instruction set, so they are compiled once.
file(GLOB shared_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp cpp/rangevol/simulation/*.cpp)
list(FILTER shared_sources EXCLUDE REGEX cpu_probe)
add_library(shared OBJECT ${shared_sources})
target_link_libraries(shared PRIVATE pybind11::module)
set_target_properties(shared PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
if(NOT MSVC AND NOT RANGEVOL_SANITIZE)
  target_compile_options(shared PRIVATE -O2)
endif()
target_compile_definitions(
  shared PRIVATE RANGEVOL_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS cpp/rangevol/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "cpp/rangevol/simulation/")

# Each instruction set gets a whole module of its own, so the linker can never hand the baseline a
# wider copy of an inline function.
function(add_core name)
  if(DEFINED RANGEVOL_ONLY AND NOT name IN_LIST RANGEVOL_ONLY)
    return()
  endif()
  set(target core_${name})
  python_add_library(${target} MODULE WITH_SOABI ${core_sources} $<TARGET_OBJECTS:shared>)
  target_link_libraries(${target} PRIVATE xsimd Threads::Threads)
  target_compile_options(${target} PRIVATE ${ARGN} $<$<NOT:$<BOOL:${MSVC}>>:-ffp-contract=fast>)
  target_compile_definitions(${target} PRIVATE RANGEVOL_INSTRUCTION_SET="${name}")
  set_target_properties(${target} PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${name}
                                             ARCHIVE_OUTPUT_DIRECTORY ${name} UNITY_BUILD_BATCH_SIZE 0)
  install(TARGETS ${target} LIBRARY DESTINATION rangevol/_simd/${name})
endfunction()

add_core(baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  if(MSVC)
    add_core(avx2 /arch:AVX2)
    add_core(avx512 /arch:AVX512)
  else()
    # GCC would copy a struct of batches in halves, and reading a batch back then stalls.
    check_cxx_compiler_flag(-mmove-max=256 has_move_max)
    add_core(avx2 -mavx2 -mfma "$<$<BOOL:${has_move_max}>:-mmove-max=256;-mstore-max=256>")
    add_core(avx512 -mavx2 -mfma -mavx512f -mavx512cd -mavx512dq -mavx512bw -mavx512vl)
  endif()
endif()

python_add_library(_cpu MODULE WITH_SOABI cpp/bindings/cpu_probe.cpp)
target_link_libraries(_cpu PRIVATE xsimd)
install(TARGETS _cpu LIBRARY DESTINATION rangevol/_simd)
