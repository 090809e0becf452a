#include "rangevol/windows/sample.hpp"

#include <algorithm>
#include <memory>

#include "rangevol/parallel/interrupt.hpp"
#include "rangevol/parallel/threads.hpp"

namespace rangevol {

void Sample::visit(const std::function<void(Index, const Bars&)>& visitor) {
  std::vector<Faults> found(prices_ ? threads_ : 0);
  run_tasks(segments(), threads_, [&](Index segment, int worker) {
    check_interrupt();
    const auto cleaner = prices_ ? std::make_unique<Cleaner>(cleaning_) : nullptr;
    const Index end = std::min(size(), (segment + 1) * kSegment);
    for (Index begin = segment * kSegment; begin < end; begin += kChunk) {
      const Index count = std::min(kChunk, end - begin);
      visitor(segment, cleaner ? cleaner->clean(*prices_, begin, count, found[worker])
                               : bars_.slice(begin, count));
    }
  });
  if (!faults_) return;
  for (const Faults& faults : found) faults_->merge(faults);
  faults_ = nullptr;
}

}  // namespace rangevol
