// A scratch folder with a job file and its input, read as `atmost run` would read them.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

#include "common/error.h"
#include "config/input/row_source.h"
#include "config/job/invocation.h"

namespace atmost {

using Words = std::vector<std::string>;
using ::testing::HasSubstr;

// The message of the refusal that `action` must end in.
template <class Action>
std::string refusal_of(Action action) {
  try {
    action();
  } catch (const Error& error) {
    EXPECT_EQ(error.fault(), Fault::kRefused) << error.what();
    return error.what();
  }
  return "(accepted)";
}

inline std::string repeated(const std::string& text, size_t times) {
  std::string out;
  for (size_t i = 0; i < times; ++i) out += text;
  return out;
}

struct ReadJobs {
  Words columns;
  Words keys;
  std::vector<uint64_t> lines;
  std::vector<Words> values;
  std::vector<Words> commands;
  std::string notes;
  bool ended_mid_line = false;
};

class JobFolder {
 public:
  JobFolder() : path_(testing::TempDir() + "atmost-config-XXXXXX") {
    ATMOST_CHECK(mkdtemp(path_.data()) != nullptr);
    path_ = std::filesystem::canonical(path_);
  }
  JobFolder(const JobFolder&) = delete;
  JobFolder& operator=(const JobFolder&) = delete;
  ~JobFolder() { std::filesystem::remove_all(path_); }

  const std::string& path() const { return path_; }

  std::string write(const std::string& name, const std::string& bytes, bool program = false) const {
    std::string file = path_ + "/" + name;
    std::filesystem::remove(file);  // ext4 flushes a file that is truncated and written again
    std::ofstream(file, std::ios::binary) << bytes;
    if (program) std::filesystem::permissions(file, std::filesystem::perms::owner_all);
    return file;
  }

  JobFile load(const std::string& toml) const { return load_job_file(write("job.toml", toml)); }

  ReadJobs read(const std::string& toml) const {
    const JobFile file = load(toml);
    const auto source = open_rows(file);
    // Workers see the settings only in their stored form.
    const JobSpec spec = parse_spec(serialize_spec(file.spec));
    ReadJobs jobs;
    Invocation invocation;
    for (InputRow row; source->next(row);) {
      jobs.keys.emplace_back(row.key);
      jobs.lines.push_back(row.line);
      jobs.values.emplace_back(row.values.begin(), row.values.end());
      if (spec.action == Action::kCall) continue;
      InvocationBuilder(spec, source->columns(), InvocationBuilder::Purpose::kJob)
          .build(row.values, invocation);
      jobs.commands.push_back(invocation.argv);
    }
    jobs.columns = source->columns();
    for (const std::string& note : source->notes()) jobs.notes += note + "\n";
    jobs.ended_mid_line = source->ended_mid_line();
    return jobs;
  }

  // `settings` start on line 3 of the job file.
  ReadJobs read(const std::string& name, const std::string& bytes,
                const std::string& settings) const {
    write(name, bytes);
    return read("name = 'batch'\ninput = '" + name + "'\n" + settings);
  }

 private:
  std::string path_;
};

}  // namespace atmost
