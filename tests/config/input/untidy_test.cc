// Files as people and their tools leave them: what must not become a job, and what must still load.
#include "tests/config/job_folder.h"

namespace atmost {
namespace {

using namespace std::string_literals;

constexpr const char* kPayAmount = "key = '{id}'\ncommand = ['echo', '{amount}']\n";
const std::string kTwoPayouts = "id,email,amount\nA1,ann@example.com,10\nA2,bob@example.com,20\n";

class Untidy : public testing::Test {
 protected:
  // Each case is an input and a piece of the message.
  void expect_refusals(const std::vector<Words>& cases, const std::string& job = kPayAmount,
                       const std::string& name = "in.csv") const {
    for (const Words& c : cases) {
      EXPECT_THAT(refusal_of([&] { folder_.read(name, c[0], job); }), HasSubstr(c[1])) << c[0];
    }
  }

  // Each case is an input, and the last word of each of its commands.
  void expect_jobs(const std::vector<Words>& cases, const std::string& job = kPayAmount,
                   const std::string& name = "in.csv") const {
    for (const Words& c : cases) {
      Words words;
      const std::string outcome = refusal_of([&] {
        for (const Words& command : folder_.read(name, c[0], job).commands) {
          words.push_back(command.back());
        }
      });
      EXPECT_EQ(words, Words(c.begin() + 1, c.end())) << c[0] << outcome;
    }
  }

  JobFolder folder_;
};

TEST_F(Untidy, StrayQuotesNeverMergeRows) {
  const std::string said = "ditto or inch marks";
  expect_refusals({{"id\tnote\tamount\nA1\tbonus\t10\nA2\t\"\t20\nA3\t\"\t30\nA4\tok\t40\n", said},
                   {"id,note,amount\r\nA2,\",20\r\nA3,x,25\r\n\r\nA4,\",30\r\n", "one on line 5"},
                   {"id,amount,note\nA1,10,bonus\nA2,20,\"\nA3,30,\"\n", said},
                   {"note,id,amount\nbonus,A1,10\n\",A2,20\n\",A3,30\n", said},
                   {"id;note;amount\nA2; \" ;20\nA3; \" ;30\n", said},
                   {"id,note,amount\nA2,\"big pipe,20\nA3,pipe 5\",30\n", said},
                   {"id,name,amount,n\nA1,Ann,10,x\nA2,\",20\nA3,\",30,y\n", said},
                   {"id,name,amount\nA2,\",20\nSupport\nA3,Bob,1,000\nA4,\",30\n", said},
                   {"id,a,b,amount,note\nA1,\",\",10,x\n", "has 4 fields"},
                   {"id,a,amount,b,c\nA1,\",10,x,y\nA2,z,20,\",y\n", "has 3 fields"}});
  expect_jobs({{"id,address,amount\nA1,\"1 Main St, Apt 2\nSalem, OR\",10\n", "10"},
               {"id,amount,note\n1,10,\"hello\nred,green,blue\"\n", "10"},
               {"id,amount\n1,\"\nHello\nRegards,\"\n", "\nHello\nRegards,"},
               {"id,note,amount\n\"A2\",\",20\nA3,\",\"30\"\n", "30"}});
}

TEST_F(Untidy, TotalsAreRefusedInAnyLanguageAndPlace) {
  for (const char* rest :
       {"Total EUR,,30\n", "Total,2,30\n", "Gesamtsumme,,30\n", "合計,,30\n", "Итого:,2,30.00\n",
        "Heildarupphæð,,30\n", "Heildarupphæð,2,30\n", ",,30\n", ",Total,€30\n", "Total 2026,,30\n",
        "Total,,30\nApproved by Kim,,\n", "Subtotal,,30\nA3,cy@example.com,5\n", "Total,,99\n",
        "Total,2,99\n", "Batch-7,,30\n", "Total,,30EUR\nA3,c@x.org,1\n",
        "Total,,-30\nA3,c@x.org,1\n", "Total,,99\nApproved by Kim,,\n"}) {
    expect_refusals({{kTwoPayouts + rest, "in.csv:4: "}, {kTwoPayouts + rest, "like a total"}});
  }
  expect_refusals(
      {{"id;n;amount\nAnn;x;1.000,50\nBob;y;2.000\nAlles;;3.000,50\n", "like a total"},
       {"id,amount\nAnn,\"$1,000.00\"\nBob,($250.00)\nTotal due,$750.00\n", "like a total"},
       {"id,amount\nAnn,10\nBob,20\nGesamtkosten,30\n", "like a total"},
       {"id,amount\nAnn,10\nBob,20\n合計金額,30\n", "like a total"},
       {"id,n,amount\na,x,33.33\nb,x,33.33\nc,x,33.33\nAll,,100.00\n", "like a total"},
       {"id,email,amount\nTotal,,30\nA1,a@x.org,10\nA2,b@x.org,20\n", "in.csv:2: `Total 30`"},
       {"id,n,amount\nAnn,x,10\nSumme,,70\nUwe,y,20\nZoe,z,40\n", "in.csv:3: `Summe 70`"},
       {kTwoPayouts + "B1,c@x.org,1\nB2,d@x.org,2\nSubtotal,,3\nC1,e@x.org,9\n", "in.csv:6: "},
       {"id,n,amount\n" + repeated("7,x,1.10\n", 3000) + ",,3300\n", "in.csv:3002: "},
       {"id,c,amount\nAnn,EUR,10\nBob,USD,7\nCy,EUR,25\nDi,USD,9\nTotal USD,USD,16\n",
        "in.csv:6: "},
       {"id,hours,amount\nAnn,10,200\nBob,12,360\nTotal January,22,500\n", "like a total"},
       {kTwoPayouts + "Total,,99\nGrand total,,150\n", "line 5, `Grand total 150`"},
       {kTwoPayouts + "Total,,30\n---,---,---\n", "looks like a ruled line too"},
       {kTwoPayouts + repeated("Total,,99\n", 12), "and there are more"},
       {"id,amount\nA1,10\nA2,25\nA3,7\nTotal,50\n", "in.csv:5: `Total 50`"},
       {"id;amount\nAnn;10.17\nBob;25.40\nCy;7.01\nZu zahlen;42.58\n", "like a total"},
       {kTwoPayouts + "Approved by Kim,,\n", "`Approved by Kim` looks like a footer"}});
  expect_jobs({{kTwoPayouts + "Total,,30\n", "10", "20", "30"}},
              kPayAmount + "summary_rows = 'allow'"s);
}

TEST_F(Untidy, AllowingOneTotalHidesNoOther) {
  const std::string input = "id,note,amount\nAnn,rent,10\nBob,rent,20\nCy,,30\nDi,x,7\nTotal,,67\n";
  expect_refusals(
      {{input, "in.csv:4: `Cy 30`"}, {input, "line 6, `Total 67`, looks like a total"}});
  EXPECT_THAT(folder_.read("in.csv", input, kPayAmount + "summary_rows = 'allow'"s).notes,
              HasSubstr("line 6, `Total 67`, looks like a total"));
}

TEST_F(Untidy, RowsThatMerelyAddUpAreJobs) {
  for (const char* last : {"A3,cy@example.com,30\n", "TotalEnergies,pay@example.com,30\n",
                           "Total Wine Ltd,pay@example.com,30\n", "A3,,30\n"}) {
    expect_jobs({{kTwoPayouts + last, "10", "20", "30"}});
  }
  expect_jobs(
      {{"id,amount\nAnn,10\nBob,20\nTotalEnergies,30\n", "10", "20", "30"},
       {"id,amount,note\n1,10,a\n2,20,b\n3,30,\n", "10", "20", "30"},
       {"note,id,amount\na,1,5\nb,2,6\n,3,7\n", "5", "6", "7"},
       {"id,amount,note\nAnn,1,x\nBob,2,y\nCy,3,\n", "1", "2", "3"},
       {"id,town,amount,note\nAnna,Rome,10,x\nBert,Oslo,20,y\nCleo,Bern,30,\n", "10", "20", "30"},
       {"id,hours,amount,note\nAnn,20,410,part\nBob,20,525,part\nCy,40,907,\n", "410", "525",
        "907"},
       {"id,amount\nAnn,9.99\nBob,9.99\nCy,9.99\nDi,29.97\n", "9.99", "9.99", "9.99", "29.97"},
       {"id,amount\na,25.98\nb,12.99\nc,25.98\nd,64.95\n", "25.98", "12.99", "25.98", "64.95"},
       {"id,amount\na,19.99\nb,45.10\nc,-45.10\nd,19.99\n", "19.99", "45.10", "-45.10", "19.99"},
       {"id,amount\nAnn,10\nBob,20\nCy,30\nDi,60\n", "10", "20", "30", "60"},
       {"id,amount\nA1,10\nA2,20\nTotal,7\n", "10", "20", "7"},
       {"id,n,amount\nAnn,x,10\nBob,,10\n", "10", "10"},
       {"id,n,amount\nAnn,x,10\nTotal,y,25\nZoe,z,7\n", "10", "25", "7"}});
}

TEST_F(Untidy, ALabelInANoteNeedsMoreThanARepeatedAmount) {
  const std::string first = "id,name,amount,note\nA1,Ann,10,rent\n";
  expect_jobs({{first + "A2,Bob,10,total due\n", "10", "10"}});
  expect_refusals({{first + "A2,Total,10,rent\n", "like a total"},
                   {first + "A2,,10,total due\n", "like a total"},
                   {first + "All,staff,10,total due\n", "like a total"},
                   {first + "A2,Bob,20,rent\nA3,Staff,30,total due\n", "like a total"}});
}

TEST_F(Untidy, ASecondHeaderIsRefused) {
  const std::string said = "in.csv:3: this row repeats the column names";
  const std::string first = "id,fee,amount\n1,1,10\n";
  expect_refusals({{"\ufeff\"id\",\"amount\"\r\n1,10\r\n\ufeff\"id\",\"amount\"\r\n2,20\r\n", said},
                   {first + "id,amount,fee\n2,20,1\n", said},
                   {first + "ID, Fee ,AMOUNT\n2,1,20\n", said},
                   {first + "id,amount,charge\n2,20,1\n", said},
                   {first + "id,amount\n2,20\n", said},
                   {first + "\ufeffid,Betrag,Kosten\n2,20,1\n", said}});
  expect_refusals({{"Nr,Betrag\n1,10\nNr,Betrag\n2,20\n", said}},
                  kPayAmount + "columns = ['id', 'amount']\nskip_rows = 1"s);
  expect_refusals(
      {{"id,n,amount\nA1,Ann,10\nA2,Cy,4\nNr,Betrag,Name\nB1,20,Bob\n", "in.csv:4: `Nr Betrag"},
       {"id,n,amount\nNr.,Name,EUR\nA1,Ann,10\nB1,Bob,20\n", "like another header"}});
  expect_jobs(
      {{"id,amount,hours\nAnn,n/a,n/a\nBob,1,2\nCy,5,4\n", "n/a", "1", "5"},
       {"id,image,amount\nstore,s3,2.1\nweb,nginx,latest\ncache,redis,7\n", "2.1", "latest", "7"}});
  expect_jobs({{"id,amount\nid,10\nx,amount\n", "10", "amount"}});
}

TEST_F(Untidy, AHeaderUnderNamedColumnsIsRefused) {
  const std::string job = kPayAmount + "columns = ['id', 'amount']\n"s;
  expect_refusals({{"Email/Phone,Sum due\nann@example.com,10.00\n", "set skip_rows = 1"},
                   {"Name,Betrag\nAnn,\"1,50\"\n", "in.csv:1: `Name Betrag` looks like a header"}},
                  job);
  expect_jobs({{"A1,none\nA2,10\n", "none", "10"}, {"Ann,ten\nBob,six\n", "ten", "six"}}, job);
  expect_jobs({{"Ann,none\nBob,10\n", "none", "10"}}, job + "skip_rows = 0");
}

TEST_F(Untidy, WhatADatabaseClientAddsIsNoJob) {
  expect_jobs({{"id,amount\n--,------\n1,10\n", "10"}, {"|id|amount|\n|:-|--:|\n|1|10|\n", "10"}});
  expect_refusals({{"id,amount\n1,10\n\n(1 rows affected)\n", "`(1 rows affected)` looks like a"},
                   {"id,amount\n1,10\n1 row selected.\n", "remove it"},
                   {"id,amount\n1,10\n=====,=====\n", "a ruled line"},
                   {" id | amount\n----+-------\n  1 |     10\n", "a ruled line"},
                   {"id,amount\n1,10\nEnd of report\n", "`End of report` is a footer"}});
  expect_refusals({{"id\nann\n(1 row)\n", "a footer"}, {"id\na\nb\n(2 Zeilen)\n", "a footer"}},
                  "command = ['echo', '{id}']");
}

TEST_F(Untidy, RowsMayLackWhatNothingUses) {
  const std::string head = "id,amount,note\n1,10,hi\n";
  expect_jobs({{head + "2,20\n", "10", "20"},
               {"id;amount\n1;10;\n2;20;\n", "10", "20"},
               {"id,amount\n1,10\n2,20,,\n", "10", "20"},
               {"id,amount,\n1,10\n2,20", "10", "20"},
               {"id,x,amount,X\n1,a,10,b\n", "10"}});
  EXPECT_THAT(folder_.read("in.csv", head + "2,20\n", kPayAmount).notes, HasSubstr("line 3 end"));
  EXPECT_EQ(folder_.read("in.csv", "id,x,amount,X\n1,a,10,b\n", kPayAmount).columns.back(),
            "X (4)");
  expect_refusals({{head + "2,2", "may have been cut off"},
                   {"id;amount\n1;10;\n2;2", "may have been cut off"},
                   {head + "2\n", "in.csv:3: this row has 1 field"},
                   {head + "2,hello\n", "in.csv:3: this row has 2 fields"},
                   {head + "2,1,000,\n", "in.csv:3: this row has 4 fields"},
                   {"id,amount,note\n2,1,000,\n1,10,hi\n", "in.csv:2: this row has 4 fields"},
                   {"id,amount,amount\n1,10,20\n", "duplicate column"}});
  expect_refusals({{head + "2,20\n", "has 2 fields"}}, "key = '{id}'\ncall = 'f'");
  expect_refusals({{head + "Checked by Kim\n", "is a footer"}, {head + "2;20;x\n", "`delimiter`"}},
                  "key = '{id}'\ncommand = ['echo']");
  expect_refusals({{",id,amount\n0,A,1\n", "set `key`"}}, "command = ['echo', '{amount}']");
}

TEST_F(Untidy, ShortRowsHideNoShiftedValue) {
  const std::string head = "id,name,amount,note\n";
  const std::string said = "may be in the wrong column";
  expect_refusals({{head + "A1,Ann,10\nA2,Bob,1,200\n", "in.csv:3: some rows end early"},
                   {head + "A2,Bob,12,50\nA1,Ann,10\n", "`12,50` " + said},
                   {head + "A1,Ann,10\nA2,Ray, Bob,20\nA3,Cy,4\n", said},
                   {head + "A1,Ann,10,1\nA2,20,3\nA3,Cy,4,1\n", said},
                   {head + "A2,20,3\nA1,Ann,10,1\n", said},
                   {head + repeated("A1,Ann,10\n", 2000) + "A2,Ray,Bob,20\n", "in.csv:2002: "}});
  expect_jobs(
      {{head + "A1,Ann,1,200\nA2,Bob,12,50\n", "1", "12"},
       {head + "A1,Ann,10,25\nA2,Bob,20,3\nA3,Cy,30\n", "10", "20", "30"},
       {"id,amount,zip,note\nA1,1 Elm St,10115\nA2,The Mill,10117,ring\n", "1 Elm St", "The Mill"},
       {head + "A1,Ann,10.50,25\nA2,Bob,20\n", "10.50", "20"},
       {head + "A1,Ann,none,left\nA2,Bob,20\nA3,Cy,n/a,\n", "none", "20", "n/a"}});
}

TEST_F(Untidy, EncodingsAreToldApartByTheirWords) {
  const auto file = [](const std::string& value) { return "id,amount\n1," + value + "\n"; };
  expect_jobs({{file("JOS\xc9\x92S CAFE"), "JOSÉ’S CAFE"},
               {file("Viel Spa\xdf\x85"), "Viel Spaß…"},
               {file("M\xfcller\n2,Spa\xdf\x85"), "Müller", "Spaß…"},
               {file("P\xc5\x85\n2,M\xfcller"), "PÅ…", "Müller"},
               {file("caf\xe9\xa0\xbb"), "café\u00a0»"},
               {file("NESTL\xc9\xae"), "NESTLÉ®"},
               {file("O\x92"
                     "Brien\x92s l\x92"
                     "eau north\x96south"),
                "O’Brien’s l’eau north–south"},
               {file("Du\x9a"
                     "an"),
                "Dušan"}});
  for (const char* utf8 : {"JOSÉ’S", "NICCOLÒ", "ZAJąC", "Məmmədov", "Oʻzbek", "ABБ", "Kɔfi"}) {
    expect_jobs({{file(utf8), utf8}});
  }
  expect_jobs({{file("JOSɒS\n2,é"), "JOSɒS", "é"}});
  for (const char* mac : {"Garc\x92"
                          "a",
                          "Mu\x96oz", "L\x97pez", "Bj\x9arn", "Ra\x9cl", "\x83mile",
                          "O\xd5"
                          "Brien",
                          "Zo\x91", "Jos\x8e"}) {
    expect_refusals({{file(mac), "set `encoding`"}});
  }
  expect_jobs({{"id,amount\r1,Garc\x92"
                "a\r",
                "García"}},
              kPayAmount + "encoding = 'macintosh'"s);
  expect_jobs({{file("C:\\pay~\x87\x40"), "C:\\pay~①"}}, kPayAmount + "encoding = 'Shift_JIS'"s);
}

TEST_F(Untidy, AFileNameIsNotConverted) {
  const std::string job = "command = ['echo', '{line}']\n";
  folder_.write("r\xe9sum\xe9", "");
  expect_refusals({{"caf\xe9.dat\n", "in.txt:1: `café.dat`"}, {"a\nr\xe9sum\xe9\n", "convmv"}}, job,
                  "in.txt");
  expect_jobs({{"M\xfcller\nm\xfcller.de\n", "Müller", "müller.de"}}, job, "in.txt");
  expect_jobs({{"caf\xe9.dat\n", "café.dat"}}, job + "encoding = 'windows-1252'", "in.txt");
}

TEST_F(Untidy, ValuesMayEndInNul) {
  const std::string job = "command = ['echo', '{line}']\n";
  for (const char* name : {"in.txt", "in"}) {
    expect_jobs({{"./a.txt\0./b c\nd.txt\0"s, "./a.txt", "./b c\nd.txt"}}, job, name);
    expect_refusals({{"one\ntwo\n\0\0\0"s, "a NUL byte"},
                     {"one\ntw\0o\nthree\n"s, "a NUL byte"},
                     {repeated("text\n", 1000) + "a\0b\n"s, ":1001: a NUL byte"}},
                    job, name);
  }
}

TEST_F(Untidy, JsonMayBeOneArray) {
  for (const char* name : {"in.json", "in"}) {
    expect_jobs({{"[\r\n {\"id\": 1,\r\n  \"amount\": \"}\\\"]\"},\n{\"id\":2,\"amount\":[1]}\n]\n",
                  "}\"]", "[1]"},
                 {R"([ {"id":1,"amount":1.50},{"amount":2,"id":2} ])", "1.50", "2"}},
                kPayAmount, name);
    EXPECT_EQ(folder_.read(name, "[]", kPayAmount).keys, Words{});
  }
  const std::string one = R"([{"id":1,"amount":1})";
  EXPECT_EQ(folder_.read("in.json", one + repeated(",\n" + one.substr(1), 20'000) + "]", kPayAmount)
                .lines.back(),
            20'001);
  expect_refusals({{one, "cut off"},
                   {one + ",{\"id\":", "cut off"},
                   {one + ",]", "expected a JSON object"},
                   {one + "{}]", "expected a comma"},
                   {one + "]\n[]", "in.json:2: text follows"},
                   {one + ",{\"id\":2}]", "item 2: this row has no `amount`"}},
                  kPayAmount, "in.json");
}

TEST_F(Untidy, JsonRefusalsBlameTheRightPlace) {
  std::string growing;
  for (int i = 0; i < 4000; ++i)
    growing += fmt::format(R"({{"id":{0},"amount":1,"f{0}":1}})"
                           "\n",
                           i);
  expect_refusals(
      {{"{\"id\":1}\n{\"id\":2,\"amount\":3}\n", "in.jsonl:1: this row has no `amount`"},
       {"{\"id\":1,\"amuont\":3}\n", "did you mean `amuont`?"},
       {growing, "past the limit"}},
      kPayAmount, "in.jsonl");
}

}  // namespace
}  // namespace atmost
