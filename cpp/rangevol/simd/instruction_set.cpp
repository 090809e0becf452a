#include "rangevol/simd/instruction_set.hpp"

#include "rangevol/simd/batch.hpp"

namespace rangevol {

const char* instruction_set() { return RANGEVOL_INSTRUCTION_SET; }

int batch_lanes() { return kLanes; }

}  // namespace rangevol
