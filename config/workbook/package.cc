#include "config/workbook/package.h"

#include <fcntl.h>

#include "common/os/file.h"
#include "common/text.h"
#include "config/text/limits.h"
#include "config/workbook/libraries.h"

namespace atmost {
namespace {

File copy_of_book(const ByteSource& bytes, const std::string& origin) {
  File copy = File::temporary();
  std::string buffer(size_t{64} << 10, '\0');
  uint64_t size = 0;
  while (const size_t got = bytes(buffer.data(), buffer.size())) {
    if (size + got > kMaxWorkbookBytes) {
      refuse("{}: larger than a workbook's limit of {} GiB; save the sheet as CSV", origin,
             kMaxWorkbookBytes >> 30);
    }
    copy.write(size, {buffer.data(), got});
    size += got;
  }
  return copy;
}

class ZipPackage final : public Package {
 public:
  ZipPackage(const File& file, const std::string& origin) : Package(origin) {
    const int fd = ::fcntl(file.fd(), F_DUPFD_CLOEXEC, 0);
    if (fd < 0) fail_errno("read", origin);
    archive_.reset(lib_.zip_fdopen(fd, 0, nullptr));
    if (archive_) return;
    const Fd not_taken_over(fd);
    refuse_damaged("it is no whole zip archive");
  }

  ByteSource open(const std::string& name, uint64_t limit) override {
    zip_stat_t part{};
    if (lib_.zip_stat(archive_.get(), name.c_str(), ZIP_FL_NOCASE, &part) != 0) return nullptr;
    if (part.encryption_method != ZIP_EM_NONE) {
      refuse("{}: this workbook is encrypted; save it with no password", origin());
    }
    if (part.size > limit) {
      refuse("{}: its part {} unpacks to more than the limit of {} MiB; save the sheet as CSV",
             origin(), printable(name), limit >> 20);
    }
    if (part.size > kMaxOtherPartBytes && part.size / kMaxPackingRatio > part.comp_size) {
      refuse(
          "{}: its part {} unpacks to more than the limit of {} times its size; save the sheet as "
          "CSV",
          origin(), printable(name), kMaxPackingRatio);
    }
    zip_file_t* const opened = lib_.zip_fopen_index(archive_.get(), part.index, 0);
    if (opened == nullptr) refuse_damaged(lib_.zip_strerror(archive_.get()));
    const std::shared_ptr<zip_file_t> file(opened, lib_.zip_fclose);
    return [this, file, left = part.size](char* buffer, size_t size) mutable {
      const zip_int64_t got = lib_.zip_fread(file.get(), buffer, size);
      if (got < 0) refuse_damaged(lib_.zip_file_strerror(file.get()));
      if (static_cast<uint64_t>(got) > left) refuse_damaged("a part is larger than it says");
      left -= got;
      return static_cast<size_t>(got);
    };
  }

 private:
  const WorkbookLibraries& lib_ = workbook_libraries();
  std::unique_ptr<zip_t, void (*)(zip_t*)> archive_{nullptr, lib_.zip_discard};
};

}  // namespace

void Package::refuse_damaged(std::string_view why) const {
  refuse(
      "{}: this workbook is damaged or cut off ({}); save it again, or use File > Save As > CSV "
      "UTF-8",
      origin_, printable(why));
}

std::unique_ptr<Package> open_zip(const ByteSource& bytes, const std::string& origin) {
  return std::make_unique<ZipPackage>(copy_of_book(bytes, origin), origin);
}

}  // namespace atmost
