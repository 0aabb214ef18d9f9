#include "common/record/rows_file.h"

#include <algorithm>
#include <cstring>

#include "common/record/bytes.h"
#include "common/record/checksum.h"

namespace atmost {
namespace {

constexpr uint64_t kRowsMagic = 0x525f54534f4d5441;  // "ATMOST_R"
constexpr size_t kChunkBytes = 16 << 10;
constexpr size_t kWriteBytes = 256 << 10;
constexpr uint64_t kMaxPartBytes = 256 << 20;  // bounds what a damaged file can make us allocate

struct RowsFrame {  // at both ends; the one in front has no footer to point at
  uint64_t magic = kRowsMagic;
  uint64_t version = kRowsVersion;
  uint64_t footer_offset = 0;
  uint64_t footer_sum = 0;
};

constexpr size_t kLongestNumber = 10;

char* write_number(char* to, uint64_t value) {
  for (; value >= 0x80; value >>= 7) *to++ = static_cast<char>(value | 0x80);
  *to = static_cast<char>(value);
  return to + 1;
}

char* write_text(char* to, std::string_view text) {
  return std::copy(text.begin(), text.end(), write_number(to, text.size()));
}

RowsFrame read_frame(const File& file, uint64_t offset) {
  RowsFrame frame;
  const std::string bytes = file.read(offset, sizeof frame);
  if (bytes.size() != sizeof frame) fail_damaged(file.path());
  std::memcpy(&frame, bytes.data(), sizeof frame);
  if (frame.magic != kRowsMagic) fail_damaged(file.path());
  return frame;
}

}  // namespace

RowsWriter::RowsWriter(File& file) : file_(file), unwritten_(bytes_of(RowsFrame{})) {}

uint32_t RowsWriter::schema_for(const std::vector<std::string>& columns) {
  auto& schemas = info_.schemas;
  const size_t place = std::find(schemas.begin(), schemas.end(), columns) - schemas.begin();
  if (place == schemas.size()) schemas.push_back(columns);
  return static_cast<uint32_t>(place);
}

void RowsWriter::add(const Row& row) {
  ATMOST_CHECK(row.values.size() == info_.schemas.at(row.schema).size());
  // What put_number and put_text write, with one check for room: every row passes here twice.
  size_t room = 3 * kLongestNumber + row.key.size();
  for (const std::string_view value : row.values) room += kLongestNumber + value.size();
  if (chunk_.size() < chunk_bytes_ + room) chunk_.resize(chunk_bytes_ + room);
  char* end = write_number(&chunk_[chunk_bytes_], row.id);
  end = write_text(write_number(end, row.schema), row.key);
  for (const std::string_view value : row.values) end = write_text(end, value);
  chunk_bytes_ = end - chunk_.data();
  info_.ids_are_positions &= row.id == info_.count;
  ++info_.count;
  ++chunk_rows_;
  if (chunk_bytes_ >= kChunkBytes) end_chunk();
}

void RowsWriter::set_counted(uint64_t count) {
  info_ = {.schemas = {{"n"}}, .count = count, .counted = true};
}

void RowsWriter::end_chunk() {
  if (chunk_rows_ == 0) return;
  put_number(directory_, std::exchange(chunk_rows_, 0));
  const std::string_view chunk(chunk_.data(), std::exchange(chunk_bytes_, 0));
  put_number(directory_, chunk.size());
  put_number(directory_, checksum(chunk));
  unwritten_ += chunk;
  if (unwritten_.size() < kWriteBytes) return;
  file_.write(offset_, unwritten_);
  offset_ += unwritten_.size();
  unwritten_.clear();
}

void RowsWriter::finish(std::string_view spec) {
  end_chunk();
  std::string footer;
  put_text(footer, spec);
  put_number(footer, info_.count);
  put_number(footer, (info_.counted ? 1 : 0) | (info_.ids_are_positions ? 2 : 0));
  put_number(footer, info_.schemas.size());
  for (const auto& columns : info_.schemas) {
    put_number(footer, columns.size());
    for (const std::string& column : columns) put_text(footer, column);
  }
  footer += directory_;
  const RowsFrame frame{.footer_offset = offset_ + unwritten_.size(),
                        .footer_sum = checksum(footer)};
  file_.write(offset_, unwritten_.append(footer).append(bytes_of(frame)));
}

RowsReader::RowsReader(File file) : file_(std::move(file)) {
  const uint64_t version = read_frame(file_, 0).version;
  if (version > kRowsVersion) fail_newer(file_.path(), version, kRowsVersion);
  const uint64_t footer_end = file_.size() - sizeof(RowsFrame);
  const RowsFrame frame = read_frame(file_, footer_end);
  if (frame.footer_offset > footer_end || footer_end - frame.footer_offset > kMaxPartBytes) {
    fail_damaged(file_.path());
  }
  const std::string footer = file_.read(frame.footer_offset, footer_end - frame.footer_offset);
  digest_ = checksum(footer);
  if (digest_ != frame.footer_sum) fail_damaged(file_.path());
  read_footer(footer, frame.footer_offset);
}

void RowsReader::read_footer(std::string_view footer, uint64_t footer_offset) {
  ByteReader in(footer, file_.path());
  info_.spec = in.text();
  info_.count = in.number();
  const uint64_t flags = in.number();
  info_.counted = (flags & 1) != 0;
  info_.ids_are_positions = (flags & 2) != 0;
  info_.schemas.resize(in.length());
  for (auto& columns : info_.schemas) {
    columns.resize(in.length());
    for (std::string& column : columns) column = in.text();
  }
  uint64_t position = 0;
  uint64_t offset = sizeof(RowsFrame);
  while (!in.at_end()) {
    const ChunkPlace place{position, in.number(), offset, in.number(), in.number()};
    if (place.size > kMaxPartBytes || place.rows > place.size) fail_damaged(file_.path());
    directory_.push_back(place);
    position += place.rows;
    offset += place.size;
  }
  const bool sound =
      info_.counted ? info_.schemas == decltype(info_.schemas){{"n"}} : position == info_.count;
  if (!sound || offset != footer_offset) fail_damaged(file_.path());
}

const Row& RowsReader::at(uint64_t position) {
  for (const Chunk& chunk : cache_) {
    if (position - chunk.first_position < chunk.rows.size()) {
      return chunk.rows[position - chunk.first_position];
    }
  }
  Chunk& chunk = cache_[next_victim_++ % cache_.size()];
  load(chunk, position);
  return chunk.rows[position - chunk.first_position];
}

void RowsReader::load(Chunk& chunk, uint64_t position) const {
  ATMOST_CHECK(position < info_.count && !info_.counted);
  const ChunkPlace& place = *std::partition_point(
      directory_.begin(), directory_.end(),
      [&](const ChunkPlace& each) { return each.first_position + each.rows <= position; });
  std::vector<Row> rows = std::exchange(chunk.rows, {});  // the chunk stays empty if this fails
  rows.clear();
  chunk.values.clear();
  chunk.first_position = place.first_position;
  chunk.bytes = file_.read(place.offset, place.size);
  if (checksum(chunk.bytes) != place.sum) fail_damaged(file_.path());

  ByteReader in(chunk.bytes, file_.path());
  for (uint64_t i = 0; i < place.rows; ++i) {
    const Row row{in.number(), static_cast<uint32_t>(in.number()), in.text()};
    if (row.schema >= info_.schemas.size()) fail_damaged(file_.path());
    for (size_t left = info_.schemas[row.schema].size(); left > 0; --left) {
      chunk.values.push_back(in.text());
    }
    rows.push_back(row);
  }
  const std::string_view* values = chunk.values.data();
  for (Row& row : rows) {
    row.values = {values, info_.schemas[row.schema].size()};
    values += row.values.size();
  }
  chunk.rows = std::move(rows);
}

}  // namespace atmost
