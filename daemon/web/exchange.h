// A request and its answer, once the server has checked who asks. They keep cpp-httplib out of the
// pages.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace atmost::web {

struct PageRequest {
  bool post = false;
  std::string page;                                // the path behind the token
  std::multimap<std::string, std::string> values;  // of the query, and of a form

  // Empty, or 0, if it is absent.
  std::string text(const std::string& name) const;
  uint64_t number(const std::string& name) const;
  std::vector<std::string> texts(const std::string& name) const;
};

struct PageReply {
  using Writer = std::function<void(std::string_view)>;

  std::string body;
  int status = 200;
  std::string type = "text/html";
  std::string download;                       // a file name, if it is to be saved
  std::function<void(const Writer&)> stream;  // instead of `body`
};

// Refuses anything but digits.
uint64_t number_in_request(std::string_view text);
std::string percent_encoded(std::string_view text);

}  // namespace atmost::web
