#pragma once

namespace rangevol {

// What this copy of the core was compiled for: "baseline", "avx2" or "avx512".
const char* instruction_set();

int batch_lanes();

}  // namespace rangevol
