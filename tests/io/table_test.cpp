#include <tpds/io.hpp>

#include "helpers.hpp"

namespace io_test {

inline io::Table table_of(const std::string& text) { return io::read_table(Folder().save("log.csv", text)); }

/// The sample time, then each sample's inputs and outputs.
inline std::vector<double> read_record(const std::string& text,
                                       const io::TableOptions& options = {{"u"}, {"y"}}) {
  const auto [records, time] = io::to_records<double>(table_of(text), options);
  std::vector<double> all{time.sample_time()};
  for (std::size_t t = 0; t < records.inputs.size(); ++t) {
    for (const auto* sample : {&records.inputs[t], &records.outputs[t]}) {
      for (const double value : sample->to_vector()) all.push_back(value);
    }
  }
  return all;
}

inline std::string utf16(const std::string& ascii) {
  std::string wide = "\xff\xfe";
  for (const char c : ascii) wide += {c, '\0'};
  return wide;
}

TEST_CASE("a table gives the same record however it was saved", "[io]") {
  const std::string plain = "time,u,y\n0,1.5,-2\n0.5,1234.5,0.25\n1,3,4\n";
  // NOLINTBEGIN(bugprone-suspicious-missing-comma): long tables take two lines.
  for (const std::string& text : std::vector<std::string>{
           plain, "\xef\xbb\xbf" + plain, utf16(plain),
           "time;u;y\r\n0;1,5;-2\r\n0,5;1.234,5;0,25\r\n1;3;4\r\n;;\r\n",
           "time\tu\ty\r0\t1,5\t−2\r0,5\t1234,5\t0,25\r1\t3\t4",
           "\"time\",\"u\",\"y\"\n\"0\",\"1,5\",\"-2\"\n\"0,5\",\"1234,5\",\"0,25\"\n\"1\",\"3\",\"4\"\n",
           "Rig 2, \"second run\nRate,2\n\nTime,U [V],Y (K)\ns,V,\xb0"
           "C\n0,1.5,-2\n\n# paused\n0.5,1234.5,0.25\n1,3,4\nEnd of log\n",
           "# t [s]  u [V]  y\n  0  1.5e0  -2\n 0.5  1.2345D+03  .25\n  1  +3  4.\n",
           "sep=;\ny;note;u;time;\n-2;\"a;\nb\";1.5;0;\n0.25;;1234.5;0.5;\n4;ok;3;1;\n",
           "at,u,y\n2026-12-31T23:59:59.5Z,1.5,-2\n2027-01-01T01:00:00+01:00,1234.5,0.25\n2027-01-01 "
           "00:00:00.500,3,4\n",
           "stamp u y\n2026-03-01 10:00:00.0 1,5 -2\n2026-03-01 10:00:00.5 1234,5 0,25\n2026-03-01 "
           "10:00:01.0 3 4\n",
           "Pump test A\ntime u y\n0 1.5 -2\n0.5 1234.5 0.25\n1 3 4\n",
           "Elapsed Time\tnote\tu\ty\n0\tRun 1\t1.5\t-2\n0.5\tRun 1\t1234.5\t0.25\n1\tRun 1\t3\t4\n",
           "mode,time,u,y\nmax,59:59.5,1.5,-2\nmin,60:00.0,1234.5,0.25\nauto,60:00.5,3,4\n",
           "Date Time u y\n2026-03-01 10:00:00 1.5 -2\n2026-03-01 10:00:00.5 1234.5 0.25\n2026-03-01 "
           "10:00:01 3 4\n",
           "date,time,u,y\n2026-03-01,23:59:59.5,1.5,-2\n2026-03-02,00:00:00,1234.5,0.25\n2026-03-02,00:00:"
           "00.5,3,4\n"}) {
    // NOLINTEND(bugprone-suspicious-missing-comma)
    CAPTURE(text);
    CHECK(read_record(text) == std::vector{0.5, 1.5, -2.0, 1234.5, 0.25, 3.0, 4.0});
  }
  CHECK(read_record("0 1 2\n2 3 4", {{"2"}, {"3"}, "1"}) == std::vector<double>{2, 1, 2, 3, 4});
  CHECK(read_record(",0,1\n0,5,6\n1,7,8", {{"2"}, {"3"}}) == std::vector<double>{-1, 5, 6, 7, 8});
  CHECK(read_record("dead time,u,y\n3,1,2\n3,3,4\n2,5,6")[0] == -1);
  CHECK(read_record("T,u,y\n20,1,2\n25,3,4\n21,5,6")[0] == -1);
  CHECK(read_record("t,u,y\n0,1,2\n1,3,4\n7,5,6", {{"u"}, {"y"}, "none"})[0] == -1);
}

TEST_CASE("times that were rounded for printing are even", "[io]") {
  std::string text = "t,u,y\n";
  for (int k = 0; k <= 60; ++k) text += std::to_string(std::round(1000.0 * k / 60) / 1000) + ",1,2\n";
  CHECK(read_record(text)[0] == 1.0 / 60);
}

TEST_CASE("a flaw in a table is named by its row and column", "[io]") {
  const std::string start = "t,u,y\n0,1,2\n1,1,2\n2,1,2\n";
  for (const auto& flawed : std::vector<std::pair<std::string, std::string>>{
           {start + "4,1,2\n", "row 5, column 1 ('t'): there is a gap"},
           {start + "3.05,1,2\n4,1,2\n", "row 5, column 1 ('t'): the steps are uneven"},
           {start + "2,1,2\n", "row 5, column 1 ('t'): time does not advance"},
           {start + "\n3,NaN,2\n", "row 6, column 2 ('u') is 'NaN'"},
           {start + "3,1\n", "row 5, column 3 ('y') is empty"},
           {start + "3,1,2,5\n", "row 5 has 4 cells"},
           {start + start, "row 5, column 1 ('t') is 't'"},
           {start + "Total,3,6\n", "row 5 is labelled 'Total'"},
           {"u,y\n#N/A,2\n1,2\n1,2\n1,2\n1,2\n", "row 2, column 1 ('u') is '#N/A'"},
           {"u,y\nabout 1,2\n1,2\n1,2\n1,2\n1,2\n", "row 2, column 1 ('u') is 'about 1'"},
           {"run,u,y\na,1,2\nb,3,4\nMax,3,4\nStd,1,1\n", "row 4 is labelled 'Max'"},
           {"t,u,y\n0,1,2\n1,OVER,OVER\n2,1,2\n3,1,2\n4,1,2\n5,1,2\n", "row 3, column 2 ('u') is 'OVER'"},
           {"u;y\n987;1\n1.234;2\n",
            "row 3, column 1 ('u') is '1.234', which may have decimals or thousands"},
           {"u y\n1 2\n1 2\n3\n", "row 4 has 1 cells"},
           {"u,y\n1,5,2,5\n3,5,4,5\n", "decimal commas need quotes"},
           {"u\ty\n1,234\t0.5\n999\t0.5\n",
            "row 2, column 1 ('u') is '1,234', which may have decimals or thousands"},
           {"time,u,y\n01/02/2026,1,2\n02/02/2026,1,2\n",
            "row 2, column 1 ('time') is '01/02/2026'; expected an ISO"},
           {"u,u,y\n1,2,3\n", "names both column 1 and column 2"},
           {"a,y\n1,2\n", "there is no column 'u'; it has 2 columns: 'a', 'y'"},
           {"u,y\n", "no rows of numbers"}}) {
    check_refused([&] { read_record(flawed.first); }, flawed.second);
  }
  check_refused([&] { read_record(start, {{"u"}, {"2"}}); }, "chosen twice");
  check_refused([&] { read_record(start, {{"u"}, {"y"}, {}, 2}); }, "each of the 2 sectors");
}

TEST_CASE("a table's columns go sector by sector", "[io]") {
  const auto file = io::to_records<double>(table_of("1 2 3 4 5 6\n"),
                                           {.inputs = {"1-4"}, .outputs = {"6", "5"}, .sectors = 2});
  CHECK(file.records.inputs[0].frontal_slice(1) == tpds::Matrix<double>{{3}, {4}});
  CHECK(file.records.outputs[0](0, 0, 1) == 5);
}

TEST_CASE("an impulse response is a table too", "[io]") {
  const auto timed = io::to_markov<double>(table_of("t,h\n0,7\n0.1,1\n0.2,0.5\n"));
  CHECK((timed.D(0, 0, 0) == 7 && timed.markov.size() == 2 && timed.time == tpds::TimeBase(0.1)));
  const auto bare = io::to_markov<double>(table_of("h\n1,5\n0,05\n"));
  CHECK((bare.D(0, 0, 0) == 0 && bare.markov.at(1)(0, 0, 0) == 0.05));
  CHECK(io::to_markov<double>(table_of("1 2 3 4\n"), {.outputs = {"1-4"}}, 2).markov[0](0, 1, 0) == 3);
  check_refused([] { io::to_markov<double>(table_of("u,y\n1,2\n")); }, "for a record");
  check_refused([] { io::to_markov<double>(table_of("h\n1\n2\nlost\n4\n5\n6\n7\n")); },
                "row 4, column 1 ('h')");
}

}  // namespace io_test
