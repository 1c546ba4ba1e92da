package table_test

import (
	"fmt"
	"testing"
	"time"

	"permsync/directory/testenv/rows"
	"permsync/testenv/expect"
)

func TestDatesAreSettledByTheWholeColumn(t *testing.T) {
	march4 := time.Date(2031, 3, 4, 0, 0, 0, 0, time.Local)
	for _, c := range []struct {
		order, first, second string
		want                 time.Time
		refusal              string
	}{
		{first: "3/4/2031 12:00:00 AM", second: "12/31/2031 12:00:00 AM", want: march4},
		{first: "04/03/2031 00:00:00", second: "31/12/2031 00:00:00", want: march4},
		{first: "4/03/2031 1:30:00\u202fp.\u00a0m.", second: "31/12/2031", want: march4.Add(13*time.Hour + 30*time.Minute)},
		{first: "04.03.2031 00:00", want: march4},
		{first: "4-3-2031 00:00:00", second: "13-3-2031 00:00:00", want: march4},
		{first: "2031/03/04 0:00:00", want: march4},
		{first: "2031-03-04 오전 12:00:00", want: march4},
		{first: "2031. 03. 04. 0:00:00", want: march4},
		{first: "Tuesday, March 4, 2031 12:00:00 AM", want: march4},
		{first: "4/4/2031", want: march4.AddDate(0, 1, 0)},
		{first: "15/6/2574", want: time.Date(2031, 6, 15, 0, 0, 0, 0, time.Local)}, // The year is Buddhist.
		{first: "Never"},
		{first: "9223372036854775807"},
		{first: "1/1/1601 1:00:00 AM"},
		{order: "dmy", first: "04/03/31", want: march4},
		{order: "mdy", first: "03/04/2031", want: march4},
		{first: "03/04/2031", refusal: "set date_order"},
		{first: "13/04/2031", second: "04/13/2031", refusal: "no date_order fits both"},
		{order: "mdy", first: "13/04/2031", refusal: "u:2: \"13/04/2031\" is not a date"},
		{first: "soon", refusal: "is not a date"},
	} {
		file := fmt.Sprintf("u\nSamAccountName;AccountExpirationDate;Groups\na;%s;Ops\nb;%s;Ops\n", c.first, c.second)
		source := rows.Source{DateOrder: c.order}
		groups, said := source.Read(file)
		expect.Equal(t, c.first+" is refused", groups == "refused", c.refusal != "")
		expect.Text(t, said, c.refusal)
		if groups != "refused" {
			expect.Equal(t, c.first, source.Last.Find("name:a").Expires.UTC(), c.want.UTC())
		}
	}
}
