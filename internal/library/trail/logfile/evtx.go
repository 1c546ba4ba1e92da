package logfile

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"strconv"
	"time"

	"www.velocidex.com/golang/evtx"

	"permsync/internal/library/trail"
)

// An EVTX file is a header and a ring of chunks. Each chunk has a header, and then records.
const (
	evtxMagic, chunkMagic                 = "ElfFile\x00", "ElfChnk\x00"
	fileHeader, chunkHeader, recordHeader = 4096, 512, 24
	chunkSize                             = 64 << 10
)

var errDamagedChunk = errors.New("a chunk is damaged")

// chunk is where some records are, with the numbers of the first and the last.
type chunk struct{ offset, first, last int64 }

// listChunks gives the chunks in the order of their records. One that was never used is all zeros.
func listChunks(file *io.SectionReader) (chunks []chunk, damaged int) {
	header := make([]byte, 40)
	for offset := int64(fileHeader); offset < file.Size(); offset += chunkSize {
		_, err := file.ReadAt(header, offset)
		first, last := int64(binary.LittleEndian.Uint64(header[24:])), int64(binary.LittleEndian.Uint64(header[32:]))
		switch {
		case err == nil && bytes.HasPrefix(header, []byte(chunkMagic)):
			chunks = append(chunks, chunk{offset, first, last})
		case err != nil || slices.Max(header) != 0:
			damaged++
		}
	}
	slices.SortFunc(chunks, func(a, b chunk) int { return cmp.Compare(a.first, b.first) })
	return chunks, damaged
}

// load reads a chunk, and gives each record's number, with its time as the proof.
// The library checks nothing, so it gets only chunks whose checksums hold.
func (c chunk) load(file io.ReaderAt, into []byte) (records []mark, err error) {
	if _, err := file.ReadAt(into, c.offset); err != nil {
		return nil, errDamagedChunk
	}
	end := int(binary.LittleEndian.Uint32(into[48:]))
	ofHeader := crc32.Update(crc32.ChecksumIEEE(into[:120]), crc32.IEEETable, into[128:chunkHeader])
	if end < chunkHeader || end > chunkSize || ofHeader != binary.LittleEndian.Uint32(into[124:]) {
		return nil, errDamagedChunk
	}
	if crc32.ChecksumIEEE(into[chunkHeader:end]) != binary.LittleEndian.Uint32(into[52:]) {
		return nil, errDamagedChunk
	}
	for rest := into[chunkHeader:end]; len(rest) >= recordHeader; {
		size := int(binary.LittleEndian.Uint32(rest[4:]))
		if size < recordHeader || size > len(rest) {
			return nil, errDamagedChunk
		}
		number, written := binary.LittleEndian.Uint64(rest[8:]), binary.LittleEndian.Uint64(rest[16:])
		records = append(records, mark{Offset: int64(number), Proof: written})
		rest = rest[size:]
	}
	return records, nil
}

func (p *pass) readEVTX(file *io.SectionReader) (mark, error) {
	chunks, damaged := listChunks(file)
	if file.Size() <= fileHeader {
		damaged++
	}
	buffer := make([]byte, chunkSize)
	at := p.furthest(func(m mark) bool {
		return slices.ContainsFunc(chunks, func(c chunk) bool {
			if m.Offset < c.first || m.Offset > c.last {
				return false
			}
			records, _ := c.load(file, buffer)
			return slices.Contains(records, m)
		})
	})

	isRecent := func(record mark) bool { return !trail.FileTime(record.Proof).Before(p.since) }
	for _, c := range chunks {
		if c.last <= at.Offset || p.mustStop() {
			continue
		}
		records, err := c.load(file, buffer)
		if err == nil && slices.ContainsFunc(records, isRecent) {
			err = p.takeChunk(buffer, at.Offset+1)
		}
		if err != nil {
			damaged++
		}
		if len(records) > 0 {
			at = records[len(records)-1]
		}
	}
	return at, damage(damaged, "chunk is", "chunks are")
}

func (p *pass) takeChunk(content []byte, from int64) (err error) {
	defer func() {
		if recover() != nil {
			err = errDamagedChunk
		}
	}()
	parsed, err := evtx.NewChunk(bytes.NewReader(content), 0)
	if err != nil {
		return err
	}
	records, err := parsed.Parse(int(from))
	for _, record := range records {
		events, badRecord := recordOf(element{record.Event}.child("Event")).events()
		err = cmp.Or(err, badRecord)
		p.take(events)
	}
	return err
}

// element is a part of the library's untyped tree.
type element struct{ value any }

func (e element) child(path ...string) element {
	for _, name := range path {
		parent, isParent := e.value.(interface{ Get(string) (any, bool) })
		if !isParent {
			return element{}
		}
		e.value, _ = parent.Get(name)
	}
	return e
}

func (e element) String() string {
	if e.value == nil {
		return ""
	}
	return fmt.Sprint(e.value)
}

func recordOf(event element) windowsRecord {
	system := event.child("System")
	r := windowsRecord{
		provider: system.child("Provider", "Name").String(), computer: system.child("Computer").String(),
		number: system.child("EventRecordID").String(), data: map[string]string{},
	}
	r.id, _ = strconv.Atoi(cmp.Or(system.child("EventID", "Value").String(), system.child("EventID").String())) // 0 is of no use either
	r.keywords, _ = strconv.ParseUint(system.child("Keywords").String(), 0, 64)
	seconds, _ := system.child("TimeCreated", "SystemTime").value.(float64)
	r.at = time.UnixMicro(int64(seconds * 1e6)).UTC()
	for _, name := range []string{"TargetSid", "MemberSid", "MemberName", "SubjectUserSid", "SubjectUserName", "SubjectDomainName"} {
		r.data[name] = event.child("EventData", name).String()
	}
	return r
}
