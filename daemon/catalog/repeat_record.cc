#include "daemon/catalog/repeat_record.h"

#include "daemon/catalog/ledger.h"

namespace atmost {

void RepeatRecord::write(std::string& out) const {
  const auto put = [&](auto... numbers) { (put_number(out, static_cast<uint64_t>(numbers)), ...); };
  put(boot, offset_ns, since_ns, synchronised, jobs.size());
  for (const auto& [id, job] : jobs) {
    put(id, job.first_start_ns, job.last_doubt_ns, job.doubts, job.counted, job.offered,
        job.deferred);
  }
  put_ranges(out, ageless);
  put_ranges(out, stopped);
}

RepeatRecord RepeatRecord::read(ByteReader& in) {
  const auto take = [&]<class... Number>(Number&... numbers) {
    ((numbers = static_cast<Number>(in.number())), ...);
  };
  RepeatRecord record;
  take(record.boot, record.offset_ns, record.since_ns, record.synchronised);
  for (size_t left = in.length(); left > 0; --left) {
    Job& job = record.jobs[in.number()];
    take(job.first_start_ns, job.last_doubt_ns, job.doubts, job.counted, job.offered, job.deferred);
  }
  record.ageless = read_ranges(in);
  record.stopped = read_ranges(in);
  return record;
}

}  // namespace atmost
