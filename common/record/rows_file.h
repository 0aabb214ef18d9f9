// A batch's jobs as submitted: its settings, and each job's id, key and values, in input order.
// docs/formats/rows.md is the description.
//
// Rows are not in SQLite, because workers must reach them without the coordinator, and because
// ten million index inserts cost more than ten times one million. The file is written once and
// never changed; a resubmission writes the next.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/os/file.h"

namespace atmost {

inline constexpr uint32_t kRowsVersion = 1;

struct Row {
  uint64_t id = 0;      // a job keeps its id for good, wherever later inputs put its row
  uint32_t schema = 0;  // which of RowsInfo::schemas names the values
  std::string_view key;
  std::span<const std::string_view> values;
};

struct RowsInfo {
  std::string spec;  // config/job/job_spec.h
  std::vector<std::vector<std::string>> schemas;
  uint64_t count = 0;
  bool counted = false;           // the rows are 1..count, and none is stored
  bool ids_are_positions = true;  // as on a first submission
};

class RowsWriter {
 public:
  explicit RowsWriter(File& file);

  // The place of these columns in RowsInfo::schemas, adding them if they are new.
  uint32_t schema_for(const std::vector<std::string>& columns);
  void add(const Row& row);
  // Instead of adding rows.
  void set_counted(uint64_t count);
  // Does not sync.
  void finish(std::string_view spec);

 private:
  void end_chunk();

  File& file_;
  RowsInfo info_;
  std::string chunk_;  // never shrinks
  size_t chunk_bytes_ = 0;
  uint64_t chunk_rows_ = 0;
  std::string unwritten_;
  uint64_t offset_ = 0;
  std::string directory_;
};

// Checks all that it reads. Holds a few chunks in memory, however large the file is.
class RowsReader {
 public:
  explicit RowsReader(File file);

  const File& file() const { return file_; }
  const RowsInfo& info() const { return info_; }
  // Equal for two files with the same content.
  uint64_t digest() const { return digest_; }

  // Valid until the next call.
  const Row& at(uint64_t position);

 private:
  struct ChunkPlace {
    uint64_t first_position, rows, offset, size, sum;
  };
  struct Chunk {
    uint64_t first_position = 0;
    std::string bytes;
    std::vector<std::string_view> values;
    std::vector<Row> rows;
  };

  void read_footer(std::string_view footer, uint64_t footer_offset);
  void load(Chunk& chunk, uint64_t position) const;

  File file_;
  RowsInfo info_;
  uint64_t digest_ = 0;
  std::vector<ChunkPlace> directory_;
  std::vector<Chunk> cache_{4};
  size_t next_victim_ = 0;
};

}  // namespace atmost
