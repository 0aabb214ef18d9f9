// A workbook's parts, given as text instead of as a zip archive.
#pragma once

#include <map>
#include <string>
#include <string_view>

#include "config/workbook/package.h"

namespace atmost {

class PartsInText final : public Package {
 public:
  // Form feeds part `text` into the sheet, the shared text, the styles and the workbook.
  explicit PartsInText(std::string_view text) : Package("in.xlsx") {
    for (const char* name : {"xl/sheet.xml", "xl/text.xml", "xl/styles.xml", "xl/book.xml"}) {
      const std::string_view part = text.substr(0, text.find('\f'));
      if (!part.empty()) parts_[name] = part;
      text.remove_prefix(std::min(part.size() + 1, text.size()));
    }
  }

  ByteSource open(const std::string& name, uint64_t /*limit*/) override {
    if (!parts_.contains(name)) return nullptr;
    return [rest = std::string_view(parts_[name])](char* buffer, size_t size) mutable {
      const size_t got = rest.copy(buffer, size);
      rest.remove_prefix(got);
      return got;
    };
  }

 private:
  std::map<std::string, std::string> parts_ = {
      {"_rels/.rels", "<Relationship Id='1' Type='/officeDocument' Target='xl/book.xml'/>"},
      {"xl/_rels/book.xml.rels",
       "<Relationships><Relationship Id='1' Type='/worksheet' Target='/xl/sheet.xml'/>"
       "<Relationship Id='2' Type='/sharedStrings' Target='../xl/text.xml'/>"
       "<Relationship Id='3' Type='/styles' Target='styles.xml'/></Relationships>"},
      {"xl/book.xml", "<sheet name='Payouts' r:id='1'/>"},
      {"xl/text.xml", "<sst/>"},
      {"xl/styles.xml", "<styleSheet/>"}};
};

}  // namespace atmost
