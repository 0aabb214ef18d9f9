#include "common/text.h"

#include <gtest/gtest.h>

namespace atmost {
namespace {

TEST(Printable, KeepsEveryLengthOfUtf8) {
  for (const char* text : {"a", "\u00a0", "\u07ff", "\u0800", "\ud7ff", "\ue000", "\ufffd",
                           "\U00010000", "\U0010ffff", "Müller 💶"}) {
    EXPECT_EQ(printable(text), text);
  }
}

TEST(Printable, EscapesEachByteThatIsNotUtf8) {
  EXPECT_EQ(printable("M\xfcller"), R"(M\xfcller)");
  EXPECT_EQ(printable("\x9b[31m"), R"(\x9b[31m)");
  EXPECT_EQ(printable("\xe2\x82"), R"(\xe2\x82)");  // cut off
  EXPECT_EQ(printable("\xe2ü"), R"(\xe2ü)");
  EXPECT_EQ(printable("\xc0\x9b \xe0\x9f\xbf \xf0\x8f\xbf\xbf"),  // overlong
            R"(\xc0\x9b \xe0\x9f\xbf \xf0\x8f\xbf\xbf)");
  EXPECT_EQ(printable("\xed\xa0\x80"), R"(\xed\xa0\x80)");          // a surrogate
  EXPECT_EQ(printable("\xf4\x90\x80\x80"), R"(\xf4\x90\x80\x80)");  // past U+10FFFF
  EXPECT_EQ(shell_word("it's \xff"), R"($'it\'s \xff')");
}

}  // namespace
}  // namespace atmost
