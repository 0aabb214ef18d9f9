// What a disk knows of one file or folder: its state at the last sync, and the changes since, of
// which a power cut keeps any it likes. That is all POSIX promises, and less than ext4 gives.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "tests/common/claim/sim/random.h"

namespace atmost::storage {

using sim::Random;

inline constexpr size_t kSectorBytes = 512;

// What a power cut does with unsynced changes. kMixed chooses anew for each file and folder.
enum class Loss { kAll, kNone, kSome, kMixed };

// What a power cut leaves, parents first.
struct Remnant {
  std::string path;
  uint64_t identity = 0;
  std::optional<std::string> bytes;  // none for a folder
};
using Image = std::vector<Remnant>;

class Node {
 public:
  // One atomic change to a folder. Null removes the name.
  using Entries = std::map<std::string, std::shared_ptr<Node>>;

  Node(uint64_t identity, bool is_folder) : identity_(identity), is_folder_(is_folder) {}
  uint64_t identity() const { return identity_; }

  // A write reaches the disk sector by sector, in any order, and a sector may be torn.
  void write(uint64_t offset, std::string_view bytes, bool may_tear = true);
  // Later writes go to new blocks, so none of them outlives a truncation that is lost.
  void truncate(uint64_t size) { changes_.push_back({.offset = size, .truncates = true}); }
  void link(Entries entries) { links_.push_back(std::move(entries)); }
  void restore(std::string bytes) { bytes_ = std::move(bytes); }

  void sync();
  // As Linux does when a sync fails: the data counts as clean, and no later sync writes it.
  void drop_unsynced_data();
  // What a reader finds once the page cache has let go of dropped data.
  std::string bytes_after_eviction() const;

  void add_to(Image& image, const std::string& path, Loss loss, Random& random) const;

 private:
  struct Change {
    uint64_t offset = 0;
    std::string bytes;  // within one sector. If empty, the file only grows to `offset`
    bool may_tear = false;
    bool truncates = false;
  };

  std::string surviving_bytes(Loss loss, Random& random) const;
  Entries surviving_entries(Loss loss, Random& random) const;

  uint64_t identity_;
  bool is_folder_;
  std::string bytes_;
  std::vector<Change> changes_;
  Entries entries_;
  std::vector<Entries> links_;
};

}  // namespace atmost::storage
