// What can be measured on a bar, and which of it a call wants.
#pragma once

namespace rangevol {

namespace field {
enum Name {
  kHigh,    // h
  kLow,     // l
  kClose,   // c
  kGap,     // o: the open less the previous close.
  kRange,   // h - l, for one logarithm in place of two.
  kReturn,  // o + c, likewise.
  kStep,    // 1 / sqrt(trades), or 0 for a bar with no trades.
  kTick,    // eps: the tick over the open.
  kCount
};
}  // namespace field

using FieldSet = unsigned;

template <class... Names>
constexpr FieldSet fields_of(Names... names) {
  return ((1u << names) | ... | 0u);
}

constexpr bool contains(FieldSet fields, int name) { return fields >> name & 1; }

struct Cleaning {
  FieldSet fields = 0;
  bool log = true;
  bool absorb = false;  // The previous close becomes the open.
};

}  // namespace rangevol
