#include "daemon/intake/staging.h"

#include "common/record/rows_file.h"
#include "config/input/row_source.h"
#include "daemon/intake/expect_check.h"

namespace atmost {

Staged stage(const JobFile& job_file) {
  const std::unique_ptr<RowSource> source = open_rows(job_file);
  ExpectCheck expected(job_file, source->columns(), source->origin());
  uint64_t rows = job_file.count.value_or(0);
  File file = File::temporary();
  RowsWriter writer(file);
  if (job_file.count) {
    writer.set_counted(*job_file.count);
  } else {
    size_t known_columns = source->columns().size();
    uint32_t schema = writer.schema_for(source->columns());
    for (InputRow row; source->next(row); ++rows) {
      expected.check_row(row);
      if (row.values.size() != known_columns) {
        known_columns = row.values.size();
        schema = writer.schema_for(source->columns());
      }
      writer.add({row.line, schema, row.key, row.values});
    }
  }
  expected.check_totals(rows);
  writer.finish(serialize_spec(job_file.spec));
  return {std::move(file), source->origin(), source->notes(), source->ended_mid_line()};
}

}  // namespace atmost
