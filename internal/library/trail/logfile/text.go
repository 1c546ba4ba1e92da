package logfile

import (
	"bufio"
	"bytes"
	"errors"
	"hash/fnv"
	"io"

	"golang.org/x/text/encoding"
	utf "golang.org/x/text/encoding/unicode"

	"permsync/internal/library/trail"
)

// maxRecord is far above any real one. Samba's for a change of thousands of members is the longest.
const maxRecord = 4 << 20

// textFormat is how a file of text holds its records.
type textFormat struct {
	encoding encoding.Encoding
	isXML    bool
}

func formatOf(head []byte) textFormat {
	f := textFormat{encoding: encoding.Nop}
	switch {
	case len(head) < 2:
	case head[0] == 0xff && head[1] == 0xfe, head[0] != 0 && head[1] == 0:
		f.encoding = utf.UTF16(utf.LittleEndian, utf.IgnoreBOM)
	case head[0] == 0xfe && head[1] == 0xff, head[0] == 0 && head[1] != 0:
		f.encoding = utf.UTF16(utf.BigEndian, utf.IgnoreBOM)
	}
	f.isXML = bytes.HasPrefix(bytes.TrimLeft(f.decode(head), "\ufeff- \t\r\n"), []byte("<"))
	return f
}

func (f textFormat) decode(raw []byte) []byte {
	if f.encoding == encoding.Nop {
		return raw
	}
	text, _ := f.encoding.NewDecoder().Bytes(raw) // what is invalid is replaced
	return text
}

// encode lets a file be searched as it is, which is many times quicker than decoding it.
func (f textFormat) encode(ascii string) []byte {
	raw, _ := f.encoding.NewEncoder().Bytes([]byte(ascii)) // ASCII always can be
	return raw
}

// recordParser gives the events of a record. isRecord is false for text that is no part of a known log.
type recordParser func(raw []byte) (events []trail.Event, isRecord bool, err error)

func (f textFormat) parser() (end []byte, parse recordParser) {
	if f.isXML {
		return f.encode("</Event>"), f.xmlParser()
	}
	return f.encode("\n"), func(raw []byte) ([]trail.Event, bool, error) { return parseSamba(f.decode(raw)) }
}

// proofAt sums the start of a file and what precedes an offset, to tell that file from one that has replaced it.
func proofAt(file io.ReaderAt, offset int64) uint64 {
	const sample = 4096
	sum := fnv.New64a()
	size := min(sample, offset)
	_, _ = io.Copy(sum, io.NewSectionReader(file, 0, size)) // a failed read gives a sum that fits no mark
	_, _ = io.Copy(sum, io.NewSectionReader(file, offset-size, size))
	return sum.Sum64()
}

// furthest gives the furthest mark that fits a file, or the zero mark.
func (p *pass) furthest(fits func(mark) bool) (best mark) {
	for _, m := range p.marks {
		if m.Offset > best.Offset && fits(m) {
			best = m
		}
	}
	return best
}

// splitAfter cuts after each end, and cuts what is too long to be a record.
func splitAfter(end []byte) bufio.SplitFunc {
	return func(data []byte, atEOF bool) (int, []byte, error) {
		if i := bytes.Index(data, end); i >= 0 {
			return i + len(end), data[:i+len(end)], nil
		}
		if len(data) >= maxRecord || atEOF && len(data) > 0 {
			return len(data), data, nil
		}
		return 0, nil, nil
	}
}

func (p *pass) readText(file *io.SectionReader, format textFormat) (mark, error) {
	at := p.furthest(func(m mark) bool { return m.Offset <= file.Size() && proofAt(file, m.Offset) == m.Proof })
	end, parse := format.parser()
	records := bufio.NewScanner(io.NewSectionReader(file, at.Offset, file.Size()-at.Offset))
	records.Buffer(make([]byte, 256<<10), maxRecord)
	records.Split(splitAfter(end))

	damaged, isCutShort := 0, false
	for !p.mustStop() && records.Scan() {
		raw := records.Bytes()
		events, isRecord, err := parse(raw)
		isLast := !bytes.HasSuffix(raw, end) && len(raw) < maxRecord
		if isLast && (err != nil || !isRecord) {
			isCutShort = err != nil // it may be being written, so it is read again
			break
		}
		if err != nil {
			damaged++
		}
		p.take(events)
		at.Offset += int64(len(raw))
		at.Known = at.Known || isRecord && err == nil
	}
	at.Proof = proofAt(file, at.Offset)

	const room = 64 // for a byte-order mark and an empty root
	switch {
	case records.Err() != nil:
		return at, records.Err()
	case damaged > 0:
		return at, damage(damaged, "record is", "records are")
	case isCutShort:
		return at, errors.New("it ends in the middle of a record, which is read once it is whole")
	case !at.Known && !p.behind && file.Size() > room:
		return at, errors.New("it holds no Windows event, as EVTX or XML, and no line of Samba's JSON audit log")
	default:
		return at, nil
	}
}
