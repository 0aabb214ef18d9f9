#include "config/keys/keys.h"

#include "config/job/key_template.h"
#include "config/keys/lookalikes.h"
#include "tests/config/job_folder.h"

namespace atmost {
namespace {

TEST(Keys, SpellingDoesNotCount) {
  EXPECT_EQ(normalize_key("\u00a0 Cafe\u0301 1\t\u200b"), "Café 1");
  EXPECT_EQ(fold_column(" STRASSE \u00a0Nr "), fold_column("Straße nr"));
  EXPECT_TRUE(same_key_template("{ID}-{ name }", " {id}-{Name}"));
  EXPECT_FALSE(same_key_template("A{id}", "a{id}"));
  EXPECT_FALSE(same_key_template("{{id}}", "{id}"));
  EXPECT_FALSE(same_key_template("", "{id}"));
}

TEST(Keys, OnlyTheKeyOfACountedRowLeadsToIt) {
  EXPECT_EQ(counted_key("part-1{n}/{N}", 23), "part-123/23");
  EXPECT_EQ(counted_row("part-1{n}/{N}", "part-123/23"), 23);
  EXPECT_EQ(counted_row("part-1{n}/{N}", "part-123/24"), std::nullopt);
  for (const char* key : {"", "0", "01", "+1", "1x", "99999999999999999999999"}) {
    EXPECT_EQ(counted_row("{n}", key), std::nullopt) << key;
  }
}

bool look_alike(const std::string& old_key, const std::string& new_key) {
  Lookalikes lookalikes;
  lookalikes.add_vanished("unrelated");
  lookalikes.add_vanished(old_key);
  return lookalikes.find(new_key) == old_key;
}

TEST(Lookalikes, FindsWhatASpreadsheetRewrites) {
  const std::vector<Words> pairs = {{"00123", "123"},
                                    {"00123-a", "123-A"},
                                    {"INV-007/Zoë", "inv-7/ZOË"},
                                    {"000", "0"},
                                    {"10.50", "10.5"},
                                    {"10,50", "10.5"},
                                    {"12.0", "12"},
                                    {"1,234.50", "1234.5"},
                                    {"1.234,50", "1234,5"},
                                    {"+4912345", "4912345"},
                                    {"'007", "7"},
                                    {"12E3", "1.20E+04"},
                                    {"1000000000000000", "1E+15"},
                                    {"1234567890123456", "1.23457E+15"},
                                    {"a-1234567890123456-b", "a-1,23457E+15-b"},
                                    {"9999999999999999", "1E+16"},
                                    {"1234567890123456", "1234567890123450"},
                                    {"12345678901234567891", "12345678901234500000"},
                                    {"12345678901234567891", "12345678901234567000"},
                                    {"1234567890123456", "1.23456789012346E+015"},
                                    {"2026-12-01", "01/12/2026"},
                                    {"2026-12-01", "12/1/26"},
                                    {"2026-12-01", "1.12.2026"},
                                    {"2026-12-01", "1-Dec-26"},
                                    {"2026-12-01", "December 1, 2026"},
                                    {"2026-12-01", "20261201"},
                                    {"2026-12-01", "46357"},
                                    {"2026-12-01", "2026-12-01 00:00:00"},
                                    {"2026-12", "Dec-26"},
                                    {"2026-12-01T14:30:00", "12/1/2026 2:30 PM"},
                                    {"007-2026-12-21-x", "7-21/12/2026-x"}};
  for (const Words& pair : pairs) {
    EXPECT_TRUE(look_alike(pair[0], pair[1])) << pair[0] << " then " << pair[1];
    EXPECT_TRUE(look_alike(pair[1], pair[0])) << pair[1] << " then " << pair[0];
  }
}

TEST(Lookalikes, LeavesDifferentKeysAlone) {
  const std::vector<Words> pairs = {{"123", "1230"},
                                    {"123", "124"},
                                    {"10.05", "10.5"},
                                    {"-5", "5"},
                                    {"1-23", "12-3"},
                                    {"00123-a", "123-b"},
                                    {"1.2.10", "1.2.1"},
                                    {"10.0.0.10", "10.0.0.1"},
                                    {"a12e1", "a120"},
                                    {"1234567890123456", "1234567890123457"},
                                    {"123456789012340", "123456789012341"},
                                    {"1234567890123456", "1.23458E+15"},
                                    {"1234567890123456", "1.23457E+14"},
                                    {"a-1234567890123456", "b-1.23457E+15"},
                                    {"2026-01-02", "2026-02-01"},
                                    {"2026-12-01", "2026-12-02"},
                                    {"2026-12-01 10:00", "2026-12-01 11:00"},
                                    {"2026-01-001", "2026-01-002"}};
  for (const Words& pair : pairs) {
    EXPECT_FALSE(look_alike(pair[0], pair[1])) << pair[0] << " then " << pair[1];
    EXPECT_FALSE(look_alike(pair[1], pair[0])) << pair[1] << " then " << pair[0];
  }
}

}  // namespace
}  // namespace atmost
