#include <gtest/gtest.h>
#include <unistd.h>

#include <filesystem>

#include "common/error.h"
#include "common/record/output_log.h"
#include "common/record/rows_file.h"

namespace atmost {
namespace {

File rows_file_of(uint64_t count) {
  File file = File::temporary();
  RowsWriter writer(file);
  const std::array schemas = {writer.schema_for({"a"}), writer.schema_for({"a", "b"})};
  for (uint64_t position = 0; position < count; ++position) {
    const std::string key = std::to_string(position);
    const std::array<std::string_view, 2> values = {key, ""};
    writer.add({count - position, schemas[position % 2], key, {values.data(), position % 2 + 1}});
  }
  writer.finish("settings");
  return file;
}

TEST(RowsFile, GivesBackEachRowInAnyOrder) {
  constexpr uint64_t kCount = 30'011;
  RowsReader reader(rows_file_of(kCount));
  EXPECT_EQ(reader.info().spec, "settings");
  EXPECT_FALSE(reader.info().ids_are_positions);
  for (uint64_t step = 0; step < kCount; ++step) {
    const uint64_t position = step * 97 % kCount;
    const Row& row = reader.at(position);
    ASSERT_EQ(row.id, kCount - position);
    ASSERT_EQ(row.key, std::to_string(position));
    ASSERT_EQ(row.values.size(), position % 2 + 1);
    ASSERT_EQ(row.values[0], row.key);
  }
}

TEST(RowsFile, AFlippedByteIsAnErrorOrHarmless) {
  const uint64_t size = rows_file_of(1).size();
  uint64_t refused = 0;
  for (uint64_t offset = 0; offset < size; ++offset) {
    File file = rows_file_of(1);
    file.write(offset, std::string(1, static_cast<char>(~file.read(offset, 1)[0])));
    try {
      RowsReader reader(std::move(file));
      EXPECT_EQ(reader.at(0).values[0], "0");
      EXPECT_EQ(reader.info().spec, "settings");
    } catch (const Error&) {
      ++refused;
    }
  }
  EXPECT_GT(refused, size / 2);
}

class OutputLog : public testing::Test {
 protected:
  OutputLog() { make_folder(dir.output_folder()); }
  ~OutputLog() override { std::filesystem::remove_all(dir.path()); }

  std::string output_of(uint64_t id) const {
    std::string all;
    std::optional<OutputReader> reader = OutputReader::find(dir, id, 1);
    for (std::string piece; reader && !(piece = reader->read_more()).empty();) all += piece;
    return all;
  }

  const BatchDir dir{testing::TempDir() + "atmost-output-" + std::to_string(::getpid())};
};

TEST_F(OutputLog, KeepsHeadAndTailHoweverTheOutputIsCutUp) {
  const std::string text = "abcdefghijklmnopqrstuvwxyz";
  OutputWriter writer(dir, 9);
  for (size_t piece = 1; piece <= text.size(); ++piece) {
    for (size_t at = 0; at < text.size(); at += piece) {
      writer.append({}, piece, 1, text.substr(at, piece));
    }
    writer.append({}, 100 + piece, 1, "123456789");
  }
  for (size_t piece = 1; piece <= text.size(); ++piece) {
    EXPECT_EQ(output_of(piece), "abcde\n[atmost: 17 bytes left out; see max_output]\nwxyz");
    EXPECT_EQ(output_of(100 + piece), "123456789");
  }
  EXPECT_EQ(output_of(0), "");
}

}  // namespace
}  // namespace atmost
