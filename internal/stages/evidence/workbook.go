package evidence

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/xuri/excelize/v2"

	"permsync/internal/words/report"
)

// rowsPerSheet is Excel's limit, less the header. A longer table goes on in further sheets.
var rowsPerSheet = excelize.TotalRows - 1

// workbook keeps its rows in temporary files until it is written.
type workbook struct {
	file *excelize.File
	bold int
}

func newWorkbook(about [][2]string) (*workbook, error) {
	const name = "about"
	book := &workbook{file: excelize.NewFile()}
	f := book.file
	bold, badBold := f.NewStyle(&excelize.Style{Font: &excelize.Font{Bold: true}, Alignment: &excelize.Alignment{Vertical: "top"}})
	wrapped, badWrapped := f.NewStyle(&excelize.Style{Alignment: &excelize.Alignment{WrapText: true}})
	book.bold = bold
	err := cmp.Or(badBold, badWrapped, f.SetSheetName(f.GetSheetName(0), name),
		f.SetColWidth(name, "A", "A", 30), f.SetColWidth(name, "B", "B", 120), f.SetColStyle(name, "A", bold), f.SetColStyle(name, "B", wrapped))
	for i, line := range about {
		err = cmp.Or(err, f.SetSheetRow(name, fmt.Sprint("A", i+1), &[]string{report.Plain(line[0]), report.Plain(line[1])}))
	}
	return book, err
}

func (b *workbook) writeTo(out io.Writer) error { return b.file.Write(out) }

func (b *workbook) close() { _ = b.file.Close() } // it only removes the temporary files

// sheets takes the rows of one table.
type sheets struct {
	*workbook
	table  table
	stream *excelize.StreamWriter
	rows   int
	// values has the type that the library takes. It writes a string as text, never as a formula.
	values []any
}

func (b *workbook) sheetsFor(t table) *sheets {
	return &sheets{workbook: b, table: t, values: make([]any, len(t.columns))}
}

func (s *sheets) add(cells []string) error {
	if s.rows%rowsPerSheet == 0 {
		if err := s.turn(); err != nil {
			return err
		}
	}
	for i, cell := range cells {
		if s.table.columns[i].isNumber {
			s.values[i], _ = strconv.Atoi(cell) // the tables write these themselves
		} else {
			s.values[i] = report.Plain(cell)
		}
	}
	line := s.rows%rowsPerSheet + 2
	s.rows++
	return s.stream.SetRow("A"+strconv.Itoa(line), s.values)
}

// turn begins the next sheet, with a header that stays in view and can filter.
func (s *sheets) turn() error {
	name := s.table.name
	if s.stream != nil {
		if err := s.stream.Flush(); err != nil {
			return err
		}
		name = fmt.Sprint(name, " ", s.rows/rowsPerSheet+1)
	}
	lastCell, err := excelize.CoordinatesToCellName(len(s.values), min(s.table.rows-s.rows, rowsPerSheet)+1)
	if err != nil {
		return err
	}
	_, err = s.file.NewSheet(name)
	if err := cmp.Or(err, s.file.AutoFilter(name, "A1:"+lastCell, nil)); err != nil {
		return err
	}
	s.stream, err = s.file.NewStreamWriter(name)
	if err != nil {
		return err
	}
	for i, c := range slices.Backward(s.table.columns) { // the library puts each before the last, and Excel wants them in order
		err = cmp.Or(err, s.stream.SetColWidth(i+1, i+1, c.width))
		s.values[i] = excelize.Cell{Value: c.name, StyleID: s.bold}
	}
	frozen := &excelize.Panes{Freeze: true, YSplit: 1, TopLeftCell: "A2", ActivePane: "bottomLeft"}
	return cmp.Or(err, s.stream.SetPanes(frozen), s.stream.SetRow("A1", s.values))
}

func (s *sheets) end() error {
	if s.stream == nil {
		if err := s.turn(); err != nil {
			return err
		}
	}
	return s.stream.Flush()
}
