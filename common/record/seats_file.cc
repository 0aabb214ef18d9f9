#include "common/record/seats_file.h"

#include <algorithm>

#include "common/error.h"
#include "common/os/disk.h"
#include "common/record/checksum.h"

namespace atmost {
namespace {

constexpr uint64_t kSeatsMagic = 0x535f54534f4d5441;  // "ATMOST_S"
constexpr uint32_t kFirstSeats = 64;

uint64_t seats_bytes(uint32_t count) { return sizeof(SeatsHeader) + count * sizeof(Slot); }

File open_seats(const BatchDir& dir, bool writable) {
  std::optional<File> file = File::open_if_present(dir.seats(), writable ? O_RDWR : O_RDONLY);
  if (!file || file->size() < seats_bytes(kFirstSeats)) fail_damaged(dir.seats());
  return std::move(*file);
}

}  // namespace

void Seats::create(const BatchDir& dir) {
  remove_file(dir.seats());
  File file = File::open(dir.seats(), O_RDWR | O_CREAT | O_EXCL);
  file.write_zeros(0, seats_bytes(kFirstSeats));
  file.write(0, std::string(bytes_of(kSeatsMagic)).append(bytes_of(kSeatsVersion)));
  file.sync();
}

Seats::Seats(const BatchDir& dir, bool writable)
    : file_(open_seats(dir, writable)), mapping_(file_, seats_bytes(kMaxSeats), writable) {
  if (header().magic != kSeatsMagic || header().version == 0) fail_damaged(dir.seats());
  if (header().version > kSeatsVersion) fail_newer(dir.seats(), header().version, kSeatsVersion);
}

uint64_t Seats::epoch() const {
  if (!epoch_) epoch_ = disk().cache_epoch(file_.fd());
  return *epoch_;
}

uint32_t Seats::count() const {
  const uint64_t size = std::clamp(file_.size(), seats_bytes(0), seats_bytes(kMaxSeats));
  return static_cast<uint32_t>((size - sizeof(SeatsHeader)) / sizeof(Slot));
}

void Seats::grow_to(uint32_t count) {
  const uint64_t size = file_.size();
  if (size < seats_bytes(count)) file_.write_zeros(size, seats_bytes(count) - size);
}

}  // namespace atmost
