// Every way of harming one journal, or the seats file, within one boot and after a reboot.
#include <gtest/gtest.h>

#include <algorithm>

#include "tests/damage/scene.h"

namespace atmost {
namespace {

constexpr size_t kZeroedBytes = 8192;

class Sweep : public testing::TestWithParam<Aftermath> {
 protected:
  std::vector<std::string> journals() const {
    const BatchDir dir = scene_.batch();
    return {dir.journal(Scene::kEnded), dir.journal(Scene::kLong), dir.journal(Scene::kWindowed)};
  }

  // The view while the file at `path` holds `bytes`.
  BatchView view_with(const std::string& path, std::string_view bytes) const {
    const std::string sound = read_whole(path);
    write_whole(path, bytes);
    BatchView view = scene_.view();
    write_whole(path, sound);
    return view;
  }

  static std::string zeroed(std::string bytes, size_t offset) {
    std::fill_n(&bytes[offset], std::min(kZeroedBytes, bytes.size() - offset), '\0');
    return bytes;
  }

  bool safe(const BatchView& view) const { return scene_.forgotten(view).empty(); }
  static bool refused(const BatchView& view) {
    return !view.damaged.empty() && view.counts[State::kPending] == 0;
  }

  Scene scene_{GetParam()};
};

// Otherwise the sweeps could pass by doubting everything.
TEST_P(Sweep, AnUnharmedCrashIsNotDamage) {
  const BatchView view = scene_.view();
  EXPECT_TRUE(view.damaged.empty() && safe(view));
  EXPECT_EQ(view.counts[State::kInDoubt], GetParam() == Aftermath::kSameBoot ? 2 : 11);
  EXPECT_EQ(view.counts[State::kPending], GetParam() == Aftermath::kSameBoot ? 22 : 17);
}

TEST_P(Sweep, JournalCutAtEveryLength) {
  for (const std::string& path : journals()) {
    const std::string sound = read_whole(path);
    for (size_t length = 0; length < sound.size(); ++length) {
      ASSERT_TRUE(refused(view_with(path, sound.substr(0, length)))) << path << " " << length;
    }
  }
}

TEST_P(Sweep, JournalWithEveryByteFlipped) {
  for (const std::string& path : journals()) {
    std::string bytes = read_whole(path);
    for (size_t offset = 0; offset < bytes.size(); ++offset) {
      bytes[offset] = static_cast<char>(~bytes[offset]);
      ASSERT_TRUE(safe(view_with(path, bytes))) << path << " " << offset;
      bytes[offset] = static_cast<char>(~bytes[offset]);
    }
  }
}

// The gap that docs/guarantees.md states: zeros that reach an open journal's last record are what
// a power cut leaves too, and after a reboot only a slot that reached the disk can tell.
TEST_P(Sweep, JournalWithEightKilobytesZeroed) {
  int in_the_gap = 0;
  for (const JournalId id : {Scene::kEnded, Scene::kLong, Scene::kWindowed}) {
    const std::string path = scene_.batch().journal(id);
    const std::string sound = read_whole(path);
    const size_t last_record = sound.find_last_not_of('\0') / kRecordBytes * kRecordBytes;
    for (size_t offset = 0; offset < sound.size(); offset += 8) {
      if (safe(view_with(path, zeroed(sound, offset)))) continue;
      ASSERT_EQ(GetParam(), Aftermath::kRebootSlotStale) << path << " " << offset;
      ASSERT_TRUE(id != Scene::kEnded && offset + kZeroedBytes > last_record) << offset;
      ++in_the_gap;
    }
  }
  EXPECT_EQ(in_the_gap > 0, GetParam() == Aftermath::kRebootSlotStale);
}

TEST_P(Sweep, JournalOrSeatsDeleted) {
  std::vector<std::string> paths = journals();
  paths.push_back(scene_.batch().seats());
  for (const std::string& path : paths) {
    rename_file(path, path + ".aside");
    EXPECT_TRUE(refused(scene_.view())) << path;
    rename_file(path + ".aside", path);
  }
}

TEST_P(Sweep, SeatsCutAtEveryLength) {
  const std::string path = scene_.batch().seats();
  const std::string sound = read_whole(path);
  for (size_t length = 0; length < sound.size(); ++length) {
    ASSERT_TRUE(refused(view_with(path, sound.substr(0, length)))) << length;
  }
}

TEST_P(Sweep, SeatsWithEveryByteFlipped) {
  const std::string path = scene_.batch().seats();
  std::string bytes = read_whole(path);
  const size_t in_use = sizeof(SeatsHeader) + 2 * sizeof(Slot);
  for (size_t offset = 0; offset < bytes.size(); ++offset) {
    // A higher version is refused, which tests/process/test_formats.py shows.
    if (offset / 4 == offsetof(SeatsHeader, version) / 4) continue;
    for (const int mask : {0xff, 1, 2, 4, 8, 16, 32, 64, 128}) {
      if (mask != 0xff && offset >= in_use) break;
      bytes[offset] = static_cast<char>(bytes[offset] ^ mask);
      ASSERT_TRUE(safe(view_with(path, bytes))) << offset << " " << mask;
      bytes[offset] = static_cast<char>(bytes[offset] ^ mask);
    }
  }
}

TEST_P(Sweep, SeatsWithEightKilobytesZeroed) {
  const std::string path = scene_.batch().seats();
  const std::string sound = read_whole(path);
  for (size_t offset = 0; offset < sizeof(SeatsHeader) + 3 * sizeof(Slot); ++offset) {
    ASSERT_TRUE(safe(view_with(path, zeroed(sound, offset)))) << offset;
  }
}

INSTANTIATE_TEST_SUITE_P(Damage, Sweep,
                         testing::Values(Aftermath::kSameBoot, Aftermath::kRebootSlotCurrent,
                                         Aftermath::kRebootSlotStale));

}  // namespace
}  // namespace atmost
