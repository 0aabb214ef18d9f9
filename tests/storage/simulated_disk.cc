#include "tests/storage/simulated_disk.h"

#include <unistd.h>

#include <array>
#include <filesystem>

#include "common/clock.h"
#include "common/error.h"
#include "common/record/journal_format.h"
#include "common/record/seats_file.h"
#include "common/record/segment.h"

namespace atmost::storage {
namespace {

uint64_t last_number = 0;  // for epochs and identities

int failure(int error) {
  errno = error;
  return -1;
}

std::string base_name(const std::string& path) { return path.substr(path.rfind('/') + 1); }

// "journal" for journal-0-1.
std::string kind_of(const std::string& path) {
  const std::string name = base_name(path);
  if (name.starts_with("storage-test-")) return "parent";
  if (name.size() == 32) return "batch";
  return name.starts_with("catalog") ? name : name.substr(0, name.find('-'));
}

std::string journal_change(std::string_view bytes, off_t offset) {
  constexpr std::array kNames = {"", "reservation", "release", "outcome", "end"};
  if (offset == 0 || bytes.size() % kRecordBytes != 0) return "header";
  return kNames.at(bytes[bytes.size() - kRecordBytes + offsetof(Record, type)]);
}

}  // namespace

SimulatedDisk::SimulatedDisk(const Image& image, bool threads,
                             std::function<Answer(const Call&)> ask)
    : epoch_(++last_number), threads_(threads), ask_(std::move(ask)) {
  ATMOST_CHECK(::mkdtemp(root_.data()) != nullptr);
  adopt(root_, 0, true);
  for (const auto& [name, identity, bytes] : image) {
    if (name.empty()) continue;
    const std::string path = root_ + name;
    if (bytes) {
      const Fd fd(::open(path.c_str(), O_WRONLY | O_CREAT, kFileMode));
      ATMOST_CHECK(::write(fd.get(), bytes->data(), bytes->size()) == std::ssize(*bytes));
    } else {
      ATMOST_CHECK(::mkdir(path.c_str(), kFolderMode) == 0);
    }
    adopt(path, identity, !bytes).restore(bytes.value_or(""));
    if (kind_of(path) == "seats") seats_bytes_ = *bytes;
  }
  for (auto& [inode, known] : known_) known.node->sync();
  set_disk(this);
  put_sqlite_on_simulated_disk();
}

SimulatedDisk::~SimulatedDisk() {
  set_disk(nullptr);
  uint64_t token = 0;
  if (::pread(seats_.get(), &token, sizeof token, offsetof(SeatsHeader, last_segment)) > 0) {
    Segment::remove(token);
  }
  std::filesystem::remove_all(root_);
}

Image SimulatedDisk::cut_power(Loss loss, Random& random) {
  const std::lock_guard lock(mutex_);
  note_mapped_stores();
  Image image;
  find(root_).node->add_to(image, "", loss, random);
  return image;
}

// Null for a file outside the scratch folder.
SimulatedDisk::Known* SimulatedDisk::find(int fd) {
  struct stat status {};
  ATMOST_CHECK(::fstat(fd, &status) == 0);
  const auto found = known_.find(status.st_ino);
  return status.st_dev == device_ && found != known_.end() ? &found->second : nullptr;
}

SimulatedDisk::Known& SimulatedDisk::find(const std::string& path) {
  struct stat status {};
  ATMOST_CHECK(::stat(path.c_str(), &status) == 0);
  device_ = status.st_dev;
  return known_[status.st_ino];
}

Node& SimulatedDisk::adopt(const std::string& path, uint64_t identity, bool is_folder) {
  const std::lock_guard lock(mutex_);
  const auto node = std::make_shared<Node>(identity, is_folder);
  find(path) = {node, kind_of(path)};
  if (path != root_) note_entry(path, node);
  if (kind_of(path) == "seats") {
    seats_.reset(::open(path.c_str(), O_RDONLY));
    seats_bytes_.clear();
  }
  return *node;
}

void SimulatedDisk::note_entry(const std::string& path, std::shared_ptr<Node> node,
                               const std::string& old) {
  Known& folder = find(path.substr(0, path.rfind('/')));
  Node::Entries entries = {{base_name(path), std::move(node)}};
  if (!old.empty()) entries[base_name(old)] = nullptr;
  folder.node->link(std::move(entries));
  folder.last_change = kind_of(path);
}

// The kernel may write a mapped page at any time, so each sector may be left as it was at any call.
void SimulatedDisk::note_mapped_stores(size_t dirtied_from, size_t dirtied_to) {
  if (!seats_) return;
  std::array<char, 16384> buffer;
  const std::string_view bytes(buffer.data(), ::pread(seats_.get(), &buffer, sizeof buffer, 0));
  if (bytes == seats_bytes_ && dirtied_to == 0) return;
  Node& node = *find(seats_.get())->node;
  for (size_t at = 0; at < bytes.size(); at += kSectorBytes) {
    const std::string_view sector = bytes.substr(at, kSectorBytes);
    const bool same =
        at < seats_bytes_.size() && seats_bytes_.compare(at, kSectorBytes, sector) == 0;
    if (!same || (at < dirtied_to && dirtied_from < at + kSectorBytes))
      node.write(at, sector, false);
  }
  seats_bytes_ = bytes;
}

bool SimulatedDisk::fails(Call::Kind kind) {
  const int error = ask_({kind}).error;
  return error != 0 && failure(error) != 0;
}

int SimulatedDisk::open(const char* path, int flags, mode_t mode) {
  const bool creates = (flags & O_CREAT) != 0 && !exists(path);
  if (fails(creates ? Call::kCreate : (flags & O_TRUNC) != 0 ? Call::kChange : Call::kRead)) {
    return -1;
  }
  const int fd = Disk::open(path, flags, mode);
  if (fd >= 0 && creates) adopt(path, ++last_number, false);
  if (fd >= 0 && !creates && (flags & O_TRUNC) != 0) find(fd)->node->truncate(0);
  return fd;
}

ssize_t SimulatedDisk::pread(int fd, void* data, size_t size, off_t offset) {
  return fails(Call::kRead) ? -1 : Disk::pread(fd, data, size, offset);
}

ssize_t SimulatedDisk::pwrite(int fd, const void* data, size_t size, off_t offset) {
  Known* const known = find(fd);
  if (known == nullptr) return Disk::pwrite(fd, data, size, offset);
  const Answer answer = ask_({Call::kWrite});
  if (answer.error != 0) return failure(answer.error);
  const std::string_view bytes(static_cast<const char*>(data),
                               answer.shortened ? std::min<size_t>(size, 24) : size);
  const std::lock_guard lock(mutex_);
  ATMOST_CHECK(Disk::pwrite(fd, data, bytes.size(), offset) == std::ssize(bytes));
  if (known->kind == "seats") {
    note_mapped_stores(offset, offset + bytes.size());
    known->last_change = "write";
  } else {
    known->node->write(offset, bytes);
  }
  if (known->kind == "journal") known->last_change = journal_change(bytes, offset);
  if (known->kind == "catalog.db-journal") known->last_change = offset == 0 ? "header" : "page";
  return std::ssize(bytes);
}

int SimulatedDisk::sync(int fd) {
  if (std::this_thread::get_id() != main_thread_) {
    nap(200us);  // for jobs to overtake it, if they are let
    const std::lock_guard lock(mutex_);
    find(fd)->node->sync();
    return 0;
  }
  Known& known = *find(fd);
  const std::string after = known.last_change.empty() ? "" : " after " + known.last_change;
  known.last_change.clear();
  const Answer answer = ask_({Call::kSync, known.kind + after});
  const std::lock_guard lock(mutex_);
  if (known.kind == "seats" && (answer.error == 0 || answer.dropped)) note_mapped_stores();
  if (answer.dropped) known.node->drop_unsynced_data();
  if (answer.evicted && known.kind != "seats") {
    const std::string bytes = known.node->bytes_after_eviction();
    ATMOST_CHECK(bytes.empty() || Disk::pwrite(fd, bytes.data(), bytes.size(), 0) > 0);
  }
  if (answer.error == 0 && !answer.skipped) known.node->sync();
  return answer.error == 0 ? 0 : failure(answer.error);
}

int SimulatedDisk::allocate(int fd, off_t offset, off_t size) {
  return fails(Call::kAllocate) ? -1 : Disk::allocate(fd, offset, size);
}

int SimulatedDisk::mkdir(const char* path, mode_t mode) {
  if (fails(Call::kCreate) || Disk::mkdir(path, mode) != 0) return -1;
  adopt(path, ++last_number, true);
  return 0;
}

int SimulatedDisk::rename(const char* from, const char* to) {
  if (fails(Call::kChange) || Disk::rename(from, to) != 0) return -1;
  note_entry(to, find(to).node, from);
  return 0;
}

int SimulatedDisk::unlink(const char* path) {
  if (fails(Call::kChange) || Disk::unlink(path) != 0) return -1;
  note_entry(path, nullptr);
  return 0;
}

int SimulatedDisk::truncate(int fd, off_t size) {
  if (fails(Call::kChange) || ::ftruncate(fd, size) != 0) return -1;
  find(fd)->node->truncate(size);
  find(fd)->last_change = "truncation";
  return 0;
}

}  // namespace atmost::storage
