#include "config/workbook/workbook.h"

#include <filesystem>
#include <map>

#include "config/text/limits.h"
#include "config/workbook/xml_part.h"

namespace atmost {
namespace {

constexpr size_t kMostSheets = 4096;

// Says which other parts a part uses. Only their kinds are fixed, not their names.
class Relationships final : public XmlPart {
 public:
  struct Target {
    std::string kind;
    std::string part;
  };

  Relationships(Package& package, const std::filesystem::path& of)
      : XmlPart(package, of.parent_path() / "_rels" / (of.filename().string() + ".rels"),
                kMaxOtherPartBytes),
        folder_("/" / of.parent_path()) {
    parse();
  }

  const Target* with_id(std::string_view id) const {
    const auto found = targets_.find(id);
    return found == targets_.end() ? nullptr : &found->second;
  }

  std::string part_of_kind(std::string_view kind) const {
    for (const auto& [id, target] : targets_) {
      if (target.kind == kind) return target.part;
    }
    return "";
  }

 private:
  void open(std::string_view name, XmlAttributes attributes) override {
    if (name != "Relationship") return;
    const std::string_view type = attributes.text("Type");
    const std::string_view target = attributes.text("Target").substr(0, 1024);
    targets_[std::string(attributes.text("Id"))] = {
        std::string(type.substr(type.rfind('/') + 1)),
        (folder_ / target).lexically_normal().relative_path()};
  }

  std::filesystem::path folder_;
  std::map<std::string, Target, std::less<>> targets_;
};

class SheetList final : public XmlPart {
 public:
  SheetList(Workbook& book, const std::string& part, const Relationships& related)
      : XmlPart(*book.package, part, kMaxOtherPartBytes), book_(book), related_(related) {}

 private:
  void open(std::string_view name, XmlAttributes attributes) override {
    if (name == "workbookPr" && attributes.flag("date1904")) book_.dates = DateSystem::k1904;
    if (name == "calcPr") book_.uncalculated = attributes.flag("fullCalcOnLoad");
    if (name != "sheet") return;
    const Relationships::Target* const target = related_.with_id(attributes.text("id"));
    if (target == nullptr || target->kind != "worksheet") return;
    if (book_.sheets.size() == kMostSheets) refuse_damaged("it lists too many sheets");
    book_.sheets.push_back({std::string(attributes.text("name")), target->part});
    unescape_cell_text(book_.sheets.back().name, 0);
  }

  Workbook& book_;
  const Relationships& related_;
};

class Styles final : public XmlPart {
 public:
  Styles(Workbook& book, const std::string& part)
      : XmlPart(*book.package, part, kMaxOtherPartBytes), book_(book) {}

 private:
  // Named styles and conditional formats have elements of the same names, in lists of their own.
  void open(std::string_view name, XmlAttributes attributes) override {
    if (name == "numFmts" || name == "cellXfs") list_ = name;
    const uint32_t id = attributes.number("numFmtId").value_or(0);
    if (list_ == "numFmts" && name == "numFmt") {
      custom_[id] = NumberFormat::of_code(attributes.text("formatCode"));
    } else if (list_ == "cellXfs" && name == "xf") {
      book_.formats.push_back(custom_.contains(id) ? custom_[id] : NumberFormat::built_in(id));
    }
  }

  void close(std::string_view name) override {
    if (name == list_) list_.clear();
  }

  Workbook& book_;
  std::string list_;
  std::map<uint32_t, NumberFormat> custom_;
};

class SharedText final : public XmlPart {
 public:
  SharedText(Workbook& book, const std::string& part)
      : XmlPart(*book.package, part, kMaxSharedTextBytes), book_(book) {}

 private:
  // A text may come in several runs, and be followed by a guide to its pronunciation.
  void open(std::string_view name, XmlAttributes /*attributes*/) override {
    if (name == "rPh") in_guide_ = true;
    in_text_ = name == "t" && !in_guide_;
  }

  void text(std::string_view piece) override {
    if (in_text_) book_.shared_text += piece;
  }

  void close(std::string_view name) override {
    in_text_ = false;
    if (name == "rPh") in_guide_ = false;
    if (name != "si") return;
    unescape_cell_text(book_.shared_text, book_.shared_ends.empty() ? 0 : book_.shared_ends.back());
    book_.shared_ends.push_back(static_cast<uint32_t>(book_.shared_text.size()));
  }

  Workbook& book_;
  bool in_text_ = false;
  bool in_guide_ = false;
};

}  // namespace

std::optional<std::string_view> Workbook::shared(size_t index) const {
  if (index >= shared_ends.size()) return std::nullopt;
  const size_t begin = index == 0 ? 0 : shared_ends[index - 1];
  return std::string_view(shared_text).substr(begin, shared_ends[index] - begin);
}

Workbook read_workbook(std::unique_ptr<Package> package) {
  Workbook book{std::move(package)};
  Package& parts = *book.package;
  const bool is_office_file = parts.open("_rels/.rels", kMaxOtherPartBytes) != nullptr;
  const std::string main =
      is_office_file ? Relationships(parts, "").part_of_kind("officeDocument") : "";
  if (!main.empty() && !main.ends_with(".bin")) {
    const Relationships related(parts, main);
    SheetList(book, main, related).parse();
    if (const std::string part = related.part_of_kind("styles"); !part.empty()) {
      Styles(book, part).parse();
    }
    if (const std::string part = related.part_of_kind("sharedStrings"); !part.empty()) {
      SharedText(book, part).parse();
    }
  }
  if (book.sheets.empty()) {
    refuse(
        "{}: this is a zip archive, an .ods or an .xlsb, not an .xlsx workbook; unpack it, or save "
        "it "
        "as .xlsx",
        parts.origin());
  }
  return book;
}

}  // namespace atmost
