#pragma once
#include "rangevol/estimators/settings.hpp"
namespace rangevol::calibration {
inline constexpr Calibration kMlHl{.shortfall = {0.58}},
    kMlHlc = kMlHl, kMlRobust = kMlHl, kParkinson{}, kGarmanKlass = kMlHl,
    kRogersSatchell{.shortfall = {0.55, -0.3}}, kMeilijson{}, kYangZhang = kRogersSatchell,
    kYangZhangDiscrete{};
}
