// The simplex method of Nelder and Mead (1965), as Magdon-Ismail and Atiya use it.
#pragma once

#include <array>
#include <functional>
#include <optional>

namespace rangevol {

using Vertex = std::array<double, 2>;

// Moves only the first `dimensions` coordinates, from a simplex with sides of `side`. Stops when
// the vertices and their costs all agree to `tolerance`; returns nothing if they never do. A cost
// of NaN counts as infinite.
std::optional<Vertex> minimise_by_nelder_mead(const std::function<double(const Vertex&)>& cost,
                                              const Vertex& start, int dimensions, double side,
                                              double tolerance);

}  // namespace rangevol
