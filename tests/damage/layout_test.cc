// Fails when a stored layout changes and its version does not. Each test writes fixed values with
// the product's code, and holds the checksum of the bytes against the one that its version had.
//
// After a deliberate change: raise the version, add its line below and keep the old one, describe
// it under docs/formats, and add a fixture with tests/fixtures/make_state.py.
#include <gtest/gtest.h>

#include <map>

#include "common/record/output_log.h"
#include "common/record/rows_file.h"
#include "common/record/segment.h"
#include "tests/damage/scene.h"

namespace atmost {
namespace {

void expect_layout(const std::string& format, uint64_t version, std::string_view bytes) {
  const std::map<std::pair<std::string, uint64_t>, uint64_t> released = {
      {{"journal", 1}, 0xa8fb9909fbf2ad7b}, {{"seats", 1}, 0xac3b9d1e40cf69cc},
      {{"rows", 1}, 0xed91cdb89a14172b},    {{"output", 1}, 0x8c626939743d5810},
      {{"catalog", 1}, 0x7f5cc1a19386ed0d}, {{"segment", 1}, 0x8b3e1e226745fadd},
      {{"state", 1}, 0x56dead0e11c9c5cc},   {{"journal", 2}, 0x13ec8e84aa80c48b},
      {{"seats", 2}, 0x9ac4b904386ad796},   {{"catalog", 2}, 0x184c0b143180bbe7},
      {{"segment", 2}, 0x9108474c77866c19},
  };
  const auto found = released.find({format, version});
  EXPECT_TRUE(found != released.end() && found->second == checksum(bytes))
      << fmt::format("{} version {} is now written as {:#x}", format, version, checksum(bytes));
}

// By name and in any order, so that two fields which change places are noticed.
void number_fields(auto&... fields) {
  int next = 0;
  ((fields = static_cast<std::remove_reference_t<decltype(fields)>>(++next)), ...);
}

TEST(StoredLayout, Journal) {
  JournalHeader header;
  number_fields(header.capacity, header.seat, header.serial, header.epoch, header.batch,
                header.opened_steady_ns, header.pid);
  header.sum = header.computed_sum();
  Record record;
  number_fields(record.type, record.state_and_reason, record.attempt, record.first_id, record.count,
                record.synced, record.started_ns, record.finished_ns, record.leader, record.session,
                record.born_ticks, record.exit_code);
  record.sum_and_back_mark = record.computed_sum(header, 7);
  std::string bytes = std::string(bytes_of(header)).append(bytes_of(record));
  bytes += bytes_of(std::array{RecordType::kReserve, RecordType::kRelease, RecordType::kOutcome,
                               RecordType::kEnd});
  for (const std::string_view name : kStateNames) put_text(bytes, name);
  for (size_t reason = 0; reason < static_cast<size_t>(Reason::kHostLost); ++reason)
    put_text(bytes, kReasonNames[reason]);
  expect_layout("journal", kJournalVersion, bytes);
}

TEST(StoredLayout, Seats) {
  const Scene scene(Aftermath::kSameBoot);
  const Seats seats(scene.batch(), true);
  SeatsHeader& header = seats.header();
  header.gate = 1;
  header.last_segment = 2;
  header.last_claim_ns = 3;
  header.last_start_ns = 4;
  header.pace_epoch = 5;
  header.slowdown = Slowdown::kCannotStart;
  header.halt = Halt::kStreak;
  int next = 0;
  for (auto* word : {&header.streak, &header.pauses, &header.turns, &header.verdicts})
    *word = ++next;
  for (auto* word : {&header.resume_ns, &header.failing_since_ns, &header.paused_at_ns,
                     &header.last_turn_ns, &header.streak_at_ns})
    *word = ++next;
  seats.slot(0).open_streak({6, 7, State::kFailed, 8});
  seats.slot(0).note_group({9, 10, 11});
  seats.slot(0).note_broken();
  expect_layout("seats", kSeatsVersion, read_whole(scene.batch().seats()));
}

TEST(StoredLayout, RowsWithTheirSettings) {
  const Scene scene(Aftermath::kSameBoot);
  expect_layout("rows", kRowsVersion, read_whole(scene.batch().rows(1)));
}

TEST(StoredLayout, Output) {
  const Scene scene(Aftermath::kSameBoot);
  OutputWriter(scene.batch(), 9).append(Scene::kLong, 5, 2, "a head, a gap, and a tail");
  expect_layout("output", OutputFrame::kVersion, read_whole(scene.batch().output(Scene::kLong)));
}

TEST(StoredLayout, Catalog) {
  const Scene scene(Aftermath::kSameBoot);
  BatchRecord record = scene.view().record;
  number_fields(record.revision, record.seats_identity, record.rows_serial, record.input_digest);
  record.folded = {{5, 6}};
  record.accepted_as_gone = RangeSet({7, 9});
  record.halt = Halt::kCannotStart;
  record.halt_cause = "cause";
  record.before_retry.grow_to(3);
  record.new_keys = {{2, RangeSet({1, 2})}};
  record.repeats = {
      1, 2, 3, true, {{4, {5, 6, 7, 8, 9, true}}}, RangeSet({1, 3}), RangeSet({4, 5})};
  record.copies = {1, true, UnknownKeys::kEarlierCopy, RangeSet({3, 4})};
  record.spare = {1, RangeSet({2, 3}), RangeSet({4, 5}), RangeSet({6, 7}), "rows"};
  Catalog catalog(scene.dir(), Database::Mode::kCreate);  // which leaves the place as it is
  std::string bytes;
  for (bool* flag : {&record.served, &record.finished, &record.paused, &record.is_backup}) {
    *flag = true;
    catalog.save(record, {}, {});
    Database::Query query = catalog.database().query(
        "SELECT record, (SELECT group_concat(sql) FROM sqlite_master) FROM batches");
    ASSERT_TRUE(query.step());
    bytes.append(query.bytes(0)).append(query.bytes(1));
  }
  expect_layout("catalog", kCatalogVersion, bytes);
}

TEST(StoredLayout, Segment) {
  SegmentHeader header;
  number_fields(header.magic, header.version, header.work_entries, header.token, header.seats_inode,
                header.rows_serial, header.clock_offset_ns, header.shape.jobs, header.shape.seats,
                header.shape.ordered, header.sum);
  WorkEntry entry;
  number_fields(entry.index, entry.position, entry.terms.attempt, entry.terms.key_attempt,
                entry.terms.repeat_until_ns);
  std::string bytes = std::string(bytes_of(header)).append(bytes_of(entry));
  put_number(bytes, offsetof(SegmentNews, out_of_order));
  put_number(bytes, offsetof(SegmentNews, failures));
  const Shape shape{.jobs = 1000, .log_capacity = 1000, .logs = 2, .seats = 3};
  using Kind = Cell::Kind;
  for (const Kind kind : {Kind::kFlag, Kind::kJoined, Kind::kIntent, Kind::kRun, Kind::kNext,
                          Kind::kDone, Kind::kStarted}) {
    Cell cell{};
    cell.kind = kind;
    cell.seat = 2;
    cell.index = 300;
    put_number(bytes, SharedRegisters(nullptr, shape).offset(cell));
  }
  expect_layout("segment", kSegmentVersion, bytes);
}

TEST(StoredLayout, StateDirectory) {
  const StateDir dir("/state");
  const BatchDir batch = dir.batch_named("name");
  expect_layout("state", kStateVersion,
                dir.format() + dir.catalog() + dir.wakeup_file() + dir.offers() + batch.seats() +
                    batch.rows(1) + batch.journal({2, 3}) + batch.output({4, 5}) +
                    keys_lost_mark(batch));
}

}  // namespace
}  // namespace atmost
