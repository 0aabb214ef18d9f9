// Where everything lives in a state directory. docs/formats/state-directory.md describes it.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace atmost {

inline constexpr uint32_t kStateVersion = 1;

// One worker's stay in one seat writes a journal, or several in turn. Serials count from 1.
struct JournalId {
  uint32_t seat = 0;
  uint32_t serial = 0;

  auto operator<=>(const JournalId&) const = default;
};

class BatchDir {
 public:
  explicit BatchDir(std::string path) : path_(std::move(path)) {}

  const std::string& path() const { return path_; }
  std::string id() const { return path_.substr(path_.rfind('/') + 1); }
  std::string seats() const { return path_ + "/seats"; }
  std::string rows(uint64_t serial) const;
  std::string journal(JournalId id) const;
  // What a worker has to say when it halts the batch because no job can begin.
  std::string cause() const { return path_ + "/cause"; }
  std::string output_folder() const { return path_ + "/output"; }
  std::string output(JournalId id) const;

  // The reverse of journal(), for a name in this folder.
  static std::optional<JournalId> journal_named(const std::string& name);

 private:
  std::string path_;
};

class StateDir {
 public:
  explicit StateDir(const std::string& path);  // made absolute

  // The directory that --state-dir (`option`, if not empty) or ATMOST_STATE_DIR names.
  static std::optional<StateDir> chosen(const std::string& option);
  static StateDir of_user();
  static StateDir of_service();

  const std::string& path() const { return path_; }
  std::string format() const { return path_ + "/format"; }
  std::string catalog() const {
    return (share_.empty() ? path_ : batch_with_id(share_).path()) + "/catalog.db";
  }
  std::string wakeup_file() const { return path_ + "/bell"; }
  std::string socket() const { return path_ + "/atmostd.sock"; }
  std::string batches() const { return path_ + "/batches"; }
  // Holds an empty file, named by its id, for each batch that any worker may join.
  std::string offers() const { return path_ + "/offers"; }

  // The id is a hash of the name, so a batch that the catalog has lost is still noticed.
  BatchDir batch_named(std::string_view name) const;
  BatchDir batch_with_id(const std::string& id) const {
    return BatchDir((id.starts_with(kSharePrefix) ? shares() : batches()) + "/" + id);
  }

  // This host's shares of batches that live in a database. Each has a folder like a batch's, with a
  // catalog of its own, so that nothing takes it for the record of a whole batch.
  static constexpr std::string_view kSharePrefix = "share-";
  std::string shares() const { return path_ + "/shares"; }
  // Exists once this directory has taken part in a shared batch of that name.
  std::string share_note(std::string_view name) const;
  // The same directory, with that share as its one batch.
  StateDir narrowed_to(std::string share_id) const;

  // Whether it has been set up. Fails if that was by a release with a newer format.
  bool initialized() const;

  // Whether this process may write here. Root becomes the directory's owner for good, since a
  // file that root made would lock the owner out.
  bool become_owner() const;
  void require_owner() const;

 private:
  std::string path_;
  std::string share_;
};

}  // namespace atmost
