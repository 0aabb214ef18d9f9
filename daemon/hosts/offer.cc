#include "daemon/hosts/offer.h"

#include "common/record/checksum.h"
#include "daemon/batch/work_list.h"

namespace atmost {
namespace {

// Every grant reads the list, so it is kept short however scattered the jobs are.
constexpr size_t kMaxOfferNumbers = size_t{3} * 4096;

bool add_to_offer(Offer& offer, Range ids, uint32_t attempt) {
  std::vector<int64_t>& list = offer.pieces;
  const auto first = static_cast<int64_t>(ids.begin);
  const size_t end = list.size();
  if (end == 0 || list[end - 3] + list[end - 2] != first || list[end - 1] != attempt) {
    if (end == kMaxOfferNumbers) return false;
    list.insert(list.end(), {first, 0, attempt});
  }
  list[list.size() - 2] += static_cast<int64_t>(ids.size());
  offer.jobs += ids.size();
  return true;
}

void fill_offer(Offer& offer, JobTable& table, const WorkList& work) {
  for (const auto& [positions, terms] : work.pieces) {
    const uint64_t step = table.info().ids_are_positions ? positions.size() : 1;
    for (uint64_t position = positions.begin; position < positions.end; position += step) {
      const uint64_t id = table.id_at(position);
      if (!add_to_offer(offer, {id, id + step}, terms.attempt)) return;
    }
  }
}

}  // namespace

Offer make_offer(JobTable& table, const BatchView& view) {
  Offer offer;
  if (view.to_start() > 0) fill_offer(offer, table, list_work(table, view, nullptr, {}));
  offer.leaves_some_out = offer.jobs < view.to_start();
  return offer;
}

int64_t terms_of(const BatchRecord& record, StoredRows rows) {
  std::string bytes;
  for (const auto& [attempt, ids] : record.new_keys) {
    put_number(bytes, attempt);
    put_ranges(bytes, ids);
  }
  return static_cast<int64_t>(checksum(bytes, static_cast<uint64_t>(rows.digest)));
}

}  // namespace atmost
