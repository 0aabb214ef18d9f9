// cpp-httplib's server, with bounds on what one client can cost. Version 0.11 keeps a
// line, the headers and a chunked body in memory however long they are, and accepts connections
// until the process has no descriptors left.
#pragma once

#include <httplib.h>

#include <semaphore>

#include "common/clock.h"

namespace atmost {

// Takes one request from each connection.
class BoundedServer : public httplib::Server {
 public:
  // For the whole request, from its first line to the end of its body.
  BoundedServer(size_t most_bytes, Duration patience)
      : most_bytes_(most_bytes), patience_(patience) {
    new_task_queue = [] { return new FewThreads; };
    // Not the library's SO_REUSEPORT, under which two servers would silently share the port.
    set_socket_options([](int socket) {
      const int on = 1;
      ::setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    });
  }

 protected:
  bool process_and_close_socket(socket_t socket) override {
    const auto serve = [&](httplib::Stream& whole) {
      BoundedStream stream(whole, most_bytes_, now() + patience_);
      bool closed = false;
      const bool answered = process_request(stream, true, closed, [](httplib::Request& request) {
        // Its Brotli takes longer than making any answer, and no answer is worth having in parts.
        request.headers.erase("Accept-Encoding");
        request.ranges.clear();
      });
      if (!answered && stream.overrun()) whole.write("HTTP/1.1 414 URI Too Long\r\n\r\n");
      return answered;
    };
    const bool answered =
        httplib::detail::process_client_socket(socket, read_timeout_sec_, read_timeout_usec_,
                                               write_timeout_sec_, write_timeout_usec_, serve);
    ::shutdown(socket, SHUT_RDWR);
    ::close(socket);
    return answered;
  }

 private:
  // While every thread is busy nothing more is accepted, so newcomers wait in the kernel.
  class FewThreads : public httplib::TaskQueue {
   public:
    void enqueue(std::function<void()> task) override {
      free_.acquire();
      pool_.enqueue([this, task = std::move(task)] {
        task();
        free_.release();
      });
    }
    void shutdown() override { pool_.shutdown(); }

   private:
    static constexpr ptrdiff_t kThreads = 16;
    std::counting_semaphore<kThreads> free_{kThreads};
    httplib::ThreadPool pool_{kThreads};
  };

  class BoundedStream : public httplib::Stream {
   public:
    BoundedStream(Stream& whole, size_t most_bytes, Instant deadline)
        : whole_(whole), left_(most_bytes), deadline_(deadline) {}

    bool overrun() const { return overrun_; }
    ssize_t read(char* bytes, size_t size) override {
      overrun_ = left_ == 0;
      if (overrun_ || now() > deadline_) return -1;
      const ssize_t got = whole_.read(bytes, std::min(size, left_));
      if (got > 0) left_ -= got;
      return got;
    }

    ssize_t write(const char* bytes, size_t size) override {
      overrun_ = false;  // the library has an answer of its own
      return whole_.write(bytes, size);
    }
    bool is_readable() const override { return whole_.is_readable(); }
    bool is_writable() const override { return whole_.is_writable(); }
    void get_remote_ip_and_port(std::string& ip, int& port) const override {
      whole_.get_remote_ip_and_port(ip, port);
    }
    void get_local_ip_and_port(std::string& ip, int& port) const override {
      whole_.get_local_ip_and_port(ip, port);
    }
    socket_t socket() const override { return whole_.socket(); }

   private:
    Stream& whole_;
    size_t left_;
    Instant deadline_;
    bool overrun_ = false;
  };

  size_t most_bytes_;
  Duration patience_;
};

}  // namespace atmost
