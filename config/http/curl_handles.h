// One libcurl transfer handle, set up for jobs, and the connection that it keeps.
#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "common/error.h"
#include "config/http/libcurl.h"
#include "config/http/sender.h"

namespace atmost {

class CurlHandles {
 public:
  explicit CurlHandles(const HttpSenderOptions& options);

  CURL* easy() const { return easy_.get(); }
  CURLM* multi() const { return multi_.get(); }
  const char* error_text() const { return error_text_.data(); }

  template <class Value>
  void set(CURLoption option, Value value) const {
    if (const CURLcode code = libcurl().easy_setopt(easy(), option, value); code != CURLE_OK) {
      fail("libcurl refuses option {}: {}; [http] needs version 7.84 or later",
           static_cast<int>(option), libcurl().easy_strerror(code));
    }
  }

  // `request` must outlive the transfer.
  void prepare(const HttpRequest& request);
  void note_idle() { idle_since_ = now(); }

  // After a certificate was not trusted. False if there is nowhere else to look.
  bool widen_trust();

 private:
  void set_certificates(const HttpSenderOptions& options);
  void set_headers(const HttpRequest& request);
  bool connection_may_be_closing() const;

  std::array<char, CURL_ERROR_SIZE> error_text_{};
  std::unique_ptr<CURLM, decltype(Libcurl::multi_cleanup)> multi_;
  std::unique_ptr<CURL, decltype(Libcurl::easy_cleanup)> easy_;
  std::string unread_bundle_;
  std::string url_;
  std::string method_;
  std::vector<std::string> header_lines_;
  std::vector<curl_slist> header_list_;
  Instant idle_since_;
};

}  // namespace atmost
