#include "tests/damage/scene.h"

#include <unistd.h>

#include <cstdlib>
#include <filesystem>

#include "common/record/journal_writer.h"
#include "daemon/intake/submission.h"
#include "daemon/maintenance/repair.h"
#include "daemon/maintenance/verify.h"

namespace atmost {
namespace {

// In memory, because SQLite's syncs do not go through SceneDisk.
std::string scene_folder() {
  std::string path = "/dev/shm/damage-test-XXXXXX";
  ATMOST_CHECK(::mkdtemp(path.data()) != nullptr);
  return path;
}

void start_alone(JournalWriter& journal, Slot& slot, uint64_t id) {
  journal.reserve({id, id + 1}, 1);
  journal.flush();
  journal.sync();
  slot.set_cursor(slot.open_streak({id, 1}), 0, Streak::kRunning);
}

void run_alone(JournalWriter& journal, Slot& slot, Range ids) {
  for (uint64_t id = ids.begin; id < ids.end; ++id) {
    start_alone(journal, slot, id);
    journal.record({{id, id + 1}, 1, {State::kSucceeded, Reason::kNone, 0}});
    journal.flush();
    slot.close_streak();
  }
}

}  // namespace

std::string read_whole(const std::string& path) {
  const File file = File::open(path, O_RDONLY);
  return file.read(0, file.size());
}

void write_whole(const std::string& path, std::string_view bytes) {
  File file = File::open(path, O_WRONLY | O_CREAT);
  file.write(0, bytes);
  ATMOST_CHECK(::ftruncate(file.fd(), static_cast<off_t>(bytes.size())) == 0);
}

Scene::Scene(Aftermath aftermath) : folder_(scene_folder()), dir_(beside("state")) {
  set_disk(&disk_);
  submit();
  const std::string stale_seats = work();
  if (aftermath != Aftermath::kSameBoot) ++disk_.boot;
  if (aftermath == Aftermath::kRebootSlotStale) write_whole(batch().seats(), stale_seats);
}

Scene::~Scene() {
  set_disk(nullptr);
  std::error_code ignored;
  std::filesystem::remove_all(folder_, ignored);
}

void Scene::submit() {
  File staged = File::temporary();
  RowsWriter writer(staged);
  const uint32_t schema = writer.schema_for({"id"});
  for (uint64_t line = 1; line <= kJobs; ++line) {
    const std::string key = std::to_string(line);
    const std::string_view value = key;
    writer.add({line, schema, key, {&value, 1}});
  }
  writer.finish(serialize_spec({.name = kName, .key = "{id}", .argv = {"true"}, .workdir = "/"}));
  Store store = Store::open_to_write(dir_);
  Submission(std::move(staged), {}).admit(store);
  submitted_ = store.record_of(kName);
}

// Returns the seats file as it was last synced.
std::string Scene::work() {
  const Seats seats(batch(), true);
  JournalWriter ended(batch(), seats, 0, 12);
  run_alone(ended, seats.slot(0), {0, 3});
  ended.end();
  ended.flush();
  ended.sync();

  JournalWriter long_one(batch(), seats, 0, 150);
  JournalWriter windowed(batch(), seats, 1, 8);
  std::string synced_seats = read_whole(batch().seats());
  run_alone(long_one, seats.slot(0), {3, 72});
  start_alone(long_one, seats.slot(0), 72);
  started_.insert({0, 73});

  windowed.reserve({80, 90}, 1);
  windowed.flush();
  windowed.sync();
  seats.slot(1).set_cursor(seats.slot(1).open_streak({80, 1}), 4, Streak::kRunning);
  started_.insert({80, 85});
  return synced_seats;
}

BatchView Scene::stored_view() const {
  Store store = Store::open_to_read(dir_).value();
  return view_batch(store, kName);
}

RangeSet Scene::forgotten(const BatchView& view) const {
  return view.shown.select(started_, &Status::unstarted);
}

std::string Scene::repair_and_judge() const {
  repair(dir_, [](const std::string&) {});
  if (const Findings findings = verify(dir_); !findings.problems.empty()) {
    return findings.problems.front();
  }
  const BatchView view = stored_view();
  if (!forgotten(view).empty()) return "a started job is pending";
  const RangeSet succeeded = view.shown.in_state(State::kSucceeded);
  if (succeeded.contains(72) || succeeded.from(84)) return "a success was made up";
  return view.counts.total() == kJobs ? "" : "jobs are missing";
}

}  // namespace atmost
