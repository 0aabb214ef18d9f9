#include "common/record/journal_reader.h"

#include <algorithm>
#include <cstring>

#include "common/error.h"

namespace atmost {
namespace {

// Far above what a writer makes; it bounds the memory that a damaged file can ask for.
constexpr uint64_t kMaxJournalBytes = 64 << 20;

// A write that was cut short leaves one end of the record as the zeros it was made with. No
// single wrong byte looks like that, since each mark has two.
bool blank_or_torn(const Record& record) {
  return record.front_mark == 0 || record.sum_and_back_mark >> 48 == 0;
}

void take_record(const Record& record, JournalContents& contents) {
  const Range ids{record.first_id, record.first_id + record.count};
  switch (record.type) {
    case RecordType::kReserve:
      contents.reserved[record.attempt].insert(ids);
      break;
    case RecordType::kOutcome:
      contents.outcomes.push_back(
          {ids,
           record.attempt,
           {static_cast<State>(record.state_and_reason & 15),
            static_cast<Reason>(record.state_and_reason >> 4), record.exit_code},
           record.started_ns,
           record.finished_ns,
           {record.leader, record.session, record.born_ticks}});
      [[fallthrough]];
    case RecordType::kRelease:
      contents.reserved[record.attempt].erase(ids);
      break;
    case RecordType::kEnd:
      contents.reserved.clear();
      contents.ended = true;
      break;
  }
}

}  // namespace

JournalContents read_journal(const File& file, const BatchDir& dir, JournalId id) {
  const std::string bytes = file.read(0, std::min(file.size(), kMaxJournalBytes));
  JournalContents contents;
  JournalHeader header;
  if (bytes.size() < sizeof header) return contents;
  std::memcpy(&header, bytes.data(), sizeof header);
  if (header.magic != kJournalMagic || header.sum != header.computed_sum()) return contents;
  if (header.version > kJournalVersion) fail_newer(file.path(), header.version, kJournalVersion);
  if (JournalId{header.seat, header.serial} != id || header.batch != checksum(dir.id())) {
    return contents;
  }
  contents.header = header;
  contents.cut = bytes.size() != record_offset(header.capacity);

  for (uint32_t place = 0; record_offset(place + 1) <= bytes.size(); ++place) {
    Record record;
    std::memcpy(&record, &bytes[record_offset(place)], sizeof record);
    if (blank_or_torn(record)) continue;
    if (record.sum_and_back_mark != record.computed_sum(header, place)) {
      contents.garbled = true;
      continue;
    }
    contents.proven_synced = std::max(contents.proven_synced, record.synced);
    if (place == contents.records && !contents.ended) {
      take_record(record, contents);
      ++contents.records;
    }
  }
  return contents;
}

bool has_records(const std::string& path) {
  const std::optional<File> file = File::open_if_present(path, O_RDONLY);
  return file &&
         file->read(record_offset(0), kRecordBytes).find_first_not_of('\0') != std::string::npos;
}

}  // namespace atmost
