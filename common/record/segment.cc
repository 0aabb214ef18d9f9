#include "common/record/segment.h"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <boost/interprocess/mapped_region.hpp>
#include <boost/interprocess/shared_memory_object.hpp>
#include <cstring>

#include "common/error.h"
#include "common/os/disk.h"
#include "common/record/checksum.h"

namespace atmost {
namespace {

namespace ipc = boost::interprocess;

constexpr uint64_t kSegmentMagic = 0x4d5f54534f4d5441;  // "ATMOST_M"
constexpr uint64_t kNewsOffset = 256;
constexpr uint64_t kWorkOffset = 384;

// The token is random, so nobody can plant a segment under the next round's name.
std::string segment_name(uint64_t token) { return fmt::format("atmost-{:016x}", token); }
std::string segment_path(uint64_t token) { return "/dev/shm/" + segment_name(token); }

uint64_t registers_offset(const SegmentHeader& header) {
  return (kWorkOffset + header.work_entries * sizeof(WorkEntry) + 4095) / 4096 * 4096;
}

uint64_t segment_bytes(const SegmentHeader& header) {
  return registers_offset(header) + SharedRegisters::bytes(header.shape);
}

uint64_t segment_sum(const SegmentHeader& header, const std::vector<WorkEntry>& work) {
  return checksum({reinterpret_cast<const char*>(work.data()), work.size() * sizeof(WorkEntry)},
                  checksum(bytes_of(header).substr(0, offsetof(SegmentHeader, sum))));
}

}  // namespace

struct Segment::Memory {
  uint64_t token;
  ipc::shared_memory_object object;
  ipc::mapped_region region;

  int fd() const { return object.get_mapping_handle().handle; }
  char* data() const { return static_cast<char*>(region.get_address()); }
  std::atomic_ref<uint32_t> version() const {
    return std::atomic_ref(reinterpret_cast<SegmentHeader*>(data())->version);
  }

  // Touching a page that a full /dev/shm cannot supply would be SIGBUS; this is an error instead.
  void allocate(uint64_t offset, uint64_t length) const {
    if (disk().allocate(fd(), offset, length) != 0) fail_errno("allocate", segment_path(token));
  }
};

Segment::Segment(std::unique_ptr<Memory> memory) : memory_(std::move(memory)) {}
Segment::Segment(Segment&&) noexcept = default;
Segment& Segment::operator=(Segment&&) noexcept = default;
Segment::~Segment() = default;

Segment Segment::create(SegmentHeader header, const std::vector<WorkEntry>& work) {
  header.magic = kSegmentMagic;
  header.version = kSegmentVersion;
  header.work_entries = static_cast<uint32_t>(work.size());
  header.sum = segment_sum(header, work);
  auto memory = std::make_unique<Memory>(Memory{.token = header.token});
  try {
    memory->object = ipc::shared_memory_object(ipc::create_only, segment_name(header.token).c_str(),
                                               ipc::read_write, ipc::permissions(0600));
    // Boost's own truncate would allocate every page.
    if (::ftruncate(memory->fd(), segment_bytes(header)) != 0) {
      fail_errno("size", segment_path(header.token));
    }
    memory->allocate(0, registers_offset(header) + SharedRegisters::prefix_bytes(header.shape));
    memory->region = ipc::mapped_region(memory->object, ipc::read_write);
  } catch (const ipc::interprocess_exception& error) {
    fail_errno("create", segment_path(header.token), error.get_native_error());
  }
  SegmentHeader unpublished = header;
  unpublished.version = 0;
  std::memcpy(memory->data(), &unpublished, sizeof unpublished);
  std::memcpy(memory->data() + kWorkOffset, work.data(), work.size() * sizeof(WorkEntry));
  memory->version().store(kSegmentVersion);

  Segment segment(std::move(memory));
  segment.header_ = header;
  segment.work_ = work;
  return segment;
}

std::optional<Segment> Segment::open(uint64_t token, uint64_t seats_inode) {
  auto memory = std::make_unique<Memory>(Memory{.token = token});
  try {
    memory->object =
        ipc::shared_memory_object(ipc::open_only, segment_name(token).c_str(), ipc::read_write);
    struct stat status {};
    if (::fstat(memory->fd(), &status) != 0) fail_errno("examine", segment_path(token));
    if (status.st_uid != ::geteuid() || (status.st_mode & 077) != 0) {
      fail("{} is refused: it belongs to another user, or is open to others", segment_path(token));
    }
    if (static_cast<uint64_t>(status.st_size) < kWorkOffset) return std::nullopt;
    memory->region = ipc::mapped_region(memory->object, ipc::read_write);
  } catch (const ipc::interprocess_exception& error) {
    if (error.get_native_error() == ENOENT) return std::nullopt;
    fail_errno("open", segment_path(token), error.get_native_error());
  }
  Segment segment(std::move(memory));
  if (!segment.load(token, seats_inode)) return std::nullopt;
  return segment;
}

bool Segment::load(uint64_t token, uint64_t seats_inode) {
  const uint32_t version = memory_->version().load();
  std::memcpy(&header_, memory_->data(), sizeof header_);
  if (header_.magic != kSegmentMagic || version == 0) return false;
  if (version != kSegmentVersion) {
    fail(
        "{} has segment version {}, and this program uses version {}; run the same release of "
        "atmost, atmostd and every worker",
        segment_path(token), version, kSegmentVersion);
  }
  const uint64_t size = memory_->region.get_size();
  if (registers_offset(header_) > size) return false;
  const auto* work = reinterpret_cast<const WorkEntry*>(memory_->data() + kWorkOffset);
  work_.assign(work, work + header_.work_entries);
  return header_.sum == segment_sum(header_, work_) && header_.token == token &&
         header_.seats_inode == seats_inode && segment_bytes(header_) == size;
}

void Segment::remove(uint64_t token) {
  if (token != 0) ipc::shared_memory_object::remove(segment_name(token).c_str());
}

bool Segment::intact() const {
  return std::string_view(memory_->data(), sizeof header_) == bytes_of(header_);
}

SegmentNews& Segment::news() const {
  return *reinterpret_cast<SegmentNews*>(memory_->data() + kNewsOffset);
}

SharedRegisters Segment::registers() const {
  const uint64_t start = registers_offset(header_);
  return {memory_->data() + start, header_.shape,
          [memory = memory_.get(), start](uint64_t offset, uint64_t length) {
            memory->allocate(start + offset, length);
          }};
}

WorkPiece Segment::piece_from(uint64_t index) const {
  ATMOST_CHECK(index < header_.shape.jobs);
  const auto after = std::partition_point(
      work_.begin(), work_.end(), [&](const WorkEntry& each) { return each.index <= index; });
  const WorkEntry& entry = *std::prev(after);
  const uint64_t end = after == work_.end() ? header_.shape.jobs : after->index;
  return {{entry.position + (index - entry.index), entry.position + (end - entry.index)},
          entry.terms};
}

}  // namespace atmost
