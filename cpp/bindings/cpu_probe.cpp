// Asks the processor which copies of the core it can run. It is a module of its own so that no
// code built for a wider instruction set is even loaded before the answer is known.
#include <Python.h>

#include <xsimd/xsimd.hpp>

namespace {

int add_flags(PyObject* module) {
  const auto cpu = xsimd::available_architectures();
  const bool avx2 = cpu.fma3_avx2, avx512 = avx2 && cpu.avx512f && cpu.avx512dq && cpu.avx512bw;
  if (PyModule_AddObjectRef(module, "AVX2", avx2 ? Py_True : Py_False) < 0) return -1;
  return PyModule_AddObjectRef(module, "AVX512", avx512 ? Py_True : Py_False);
}

PyModuleDef_Slot slots[] = {{Py_mod_exec, reinterpret_cast<void*>(add_flags)}, {0, nullptr}};
PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, "_cpu", nullptr, 0, nullptr, slots, nullptr, nullptr, nullptr};

}  // namespace

PyMODINIT_FUNC PyInit__cpu() { return PyModuleDef_Init(&definition); }
