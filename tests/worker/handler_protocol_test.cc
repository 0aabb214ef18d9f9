#include "worker/runners/handler_protocol.h"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <string>
#include <vector>

namespace atmost {
namespace {

// A leading tab means nothing in JSON, and keeps a line off the hand-written path.
bool both_paths_agree(const std::string& line) {
  const std::optional<HandlerAnswer> plain = parse_answer(line);
  const std::optional<HandlerAnswer> parsed = parse_answer("\t" + line);
  if (!plain || !parsed) return !plain && !parsed;
  return plain->answer == parsed->answer && plain->output == parsed->output &&
         plain->key == parsed->key && plain->retry_after == parsed->retry_after;
}

TEST(HandlerAnswer, ThePlainFormsAreRead) {
  EXPECT_EQ(parse_answer("{\"ok\":true}\n").value().answer, Answer::kDone);
  const HandlerAnswer spaced = parse_answer("{\"ok\": false, \"output\": \" a} \"}\n").value();
  EXPECT_EQ(spaced.answer, Answer::kNo);
  EXPECT_EQ(spaced.output, " a} ");
}

TEST(HandlerAnswer, BothPathsAgreeOneByteFromAPlainForm) {
  for (const std::string line : {"{\"ok\":true}\n", "{\"ok\": false, \"output\": \"a\"}\n",
                                 "{\"ok\":true,\"output\":\"\"}\n"}) {
    for (size_t at = 0; at <= line.size(); ++at) {
      std::vector<std::string> near = {line.substr(0, at), std::string(line).erase(at, 1)};
      for (int byte = 0; byte < 256; ++byte) {
        near.push_back(std::string(line).insert(at, 1, static_cast<char>(byte)));
        near.push_back(std::string(line).replace(at, 1, 1, static_cast<char>(byte)));
      }
      for (const std::string& text : near) ASSERT_TRUE(both_paths_agree(text)) << text;
    }
  }
}

TEST(HandlerAnswer, BothPathsAgreeOnAnswersWithPiecesOfOthersInThem) {
  const std::vector<std::string> pieces = {" ",
                                           "a",
                                           "\"",
                                           "\\",
                                           "\\n",
                                           "é",
                                           ",",
                                           "}",
                                           "\n",
                                           "\"}\n",
                                           "true",
                                           "null",
                                           "{\"ok\":true}\n",
                                           "\",\"key\":\"k",
                                           "\",\"ok\":null,\"x\":\"",
                                           "\",\"retry_after\":1,\"x\":\""};
  EXPECT_TRUE(rc::check([&] {
    std::vector<std::string> parts = {
        "{\"ok\":", *rc::gen::element<std::string>("true", "false", "null"),
        ",",        "\"output\":",
        "\"",       "\"}\n"};
    for (int i = *rc::gen::resize(100, rc::gen::inRange(0, 4)); i > 0; --i) {
      // Half go into the output, where most leave the line valid.
      const auto part = *rc::gen::element<size_t>(0, 1, 2, 3, 5, 4, 4, 4, 4, 4);
      parts[part] += *rc::gen::elementOf(pieces);
    }
    std::string line;
    for (const std::string& part : parts) line += part;
    RC_ASSERT(both_paths_agree(line));
  }));
}

}  // namespace
}  // namespace atmost
