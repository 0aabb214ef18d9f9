#include "common/record/slot.h"

#include <array>

#include "common/record/checksum.h"

namespace atmost {
namespace {

enum SlotWord : uint64_t { kSerialWord, kWrittenWord, kSyncedWord, kNoStreakWord, kStreakWord };

// The state, and above it the code plus one.
uint32_t usual_word(const Streak& streak) {
  return static_cast<uint32_t>(streak.usual) | static_cast<uint32_t>(streak.usual_code + 1) << 16;
}

uint32_t salt_for(SlotWord word, uint32_t serial, const Streak& streak = {}) {
  const std::array<uint64_t, 5> fields = {word, serial, streak.first_id, streak.attempt,
                                          usual_word(streak)};
  return static_cast<uint32_t>(checksum(bytes_of(fields)));
}

}  // namespace

std::vector<Outcome> Streak::outcomes(int64_t finished_ns) const {
  std::vector<Outcome> all;
  if (ended > 0)
    all.push_back({{first_id, current_id()},
                   attempt,
                   {usual, Reason::kNone, usual_code},
                   started_ns,
                   finished_ns});
  if (phase == kEndedOtherwise) {
    const State other = usual == State::kSucceeded ? State::kFailed : State::kSucceeded;
    all.push_back({{current_id(), current_id() + 1}, attempt, {other}, started_ns, finished_ns});
  }
  return all;
}

std::optional<uint32_t> Slot::unchecked(uint64_t word, uint32_t salt) {
  const auto value = static_cast<uint32_t>(word);
  return checked(value, salt) == word ? std::optional(value) : std::nullopt;
}

std::optional<uint32_t> Slot::serial() const {
  const uint64_t word = serial_.load();
  return word == 0 ? 0 : unchecked(word, salt_for(kSerialWord, 0));
}

std::optional<Streak> Slot::read_streak(uint32_t serial) const {
  // The fields change only while the cursor says "no streak", so a failed check with a cursor
  // that stands still is damage, and otherwise a race with the holder.
  for (uint64_t cursor = cursor_.load();;) {
    if (unchecked(cursor, salt_for(kNoStreakWord, serial)) == 0) return Streak{};
    const uint32_t usual = usual_.load();
    Streak streak{first_id_.load(), attempt_.load(), static_cast<State>(usual & 0xff),
                  started_ns_.load()};
    streak.usual_code = static_cast<int16_t>((usual >> 16) - 1);
    if (const auto value = unchecked(cursor, salt_for(kStreakWord, serial, streak))) {
      streak.ended = *value >> 2;
      streak.phase = static_cast<Streak::Phase>(*value & 3);
      return streak;
    }
    const uint64_t again = cursor_.load();
    if (again == cursor || own_serial() != serial) return std::nullopt;
    cursor = again;
  }
}

SlotReading Slot::read() const {
  SlotReading reading{.serial = serial()};
  if (!reading.serial) return reading;
  reading.streak = read_streak(*reading.serial);
  reading.group = {leader_.load(), session_.load(), born_ticks_.load()};
  reading.synced = unchecked(synced_.load(), salt_for(kSyncedWord, *reading.serial));
  reading.written = unchecked(written_.load(), salt_for(kWrittenWord, *reading.serial));
  reading.broken = broken_.load() != 0;
  return reading;
}

void Slot::open_journal(uint32_t serial) {
  cursor_.store(checked(0, salt_for(kNoStreakWord, serial)));
  written_.store(checked(0, salt_for(kWrittenWord, serial)));
  synced_.store(checked(0, salt_for(kSyncedWord, serial)));
  broken_.store(0);
  note_group({});
  serial_.store(checked(serial, salt_for(kSerialWord, 0)));
}

void Slot::note_written(uint32_t records) {
  written_.store(checked(records, salt_for(kWrittenWord, own_serial())));
}

void Slot::note_synced(uint32_t records) {
  synced_.store(checked(records, salt_for(kSyncedWord, own_serial())));
}

void Slot::note_group(const ProcessGroup& group) {
  leader_.store(0);
  session_.store(group.session);
  born_ticks_.store(group.born_ticks);
  leader_.store(group.leader);
}

uint32_t Slot::open_streak(const Streak& streak) {
  first_id_.store(streak.first_id, std::memory_order_release);
  started_ns_.store(streak.started_ns, std::memory_order_release);
  attempt_.store(streak.attempt, std::memory_order_release);
  usual_.store(usual_word(streak), std::memory_order_release);
  return salt_for(kStreakWord, own_serial(), streak);
}

void Slot::close_streak() { cursor_.store(checked(0, salt_for(kNoStreakWord, own_serial()))); }

}  // namespace atmost
