package store

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"permsync/internal/words/report"
)

// Hold is a hold with what it would do, or would have done.
type Hold struct {
	report.Hold
	Causes []report.Cause `json:"causes"`
	// Writes are what a hold of writes keeps from being sent.
	Writes []report.Write `json:"writes,omitempty"`
	// PolicyEdits word the changes to expectations and waivers that it holds.
	PolicyEdits []string `json:"policy_edits,omitempty"`
}

// HoldOutline is a hold without its long lists.
type HoldOutline struct {
	report.Hold
	Headline string `json:"headline"`
}

func (h Hold) outline() HoldOutline {
	if len(h.Writes) > 0 {
		return HoldOutline{h.Hold, report.CountWrites(h.Writes) + " on the server"}
	}
	if h.IsPartlyInForce() {
		return HoldOutline{h.Hold, report.HeadlineOfHeld(h.Causes, false)}
	}
	if len(h.Causes) == 0 {
		return HoldOutline{h.Hold, report.Sentence(h.Reasons[0])}
	}
	return HoldOutline{h.Hold, report.HeadlineOf(h.Causes)}
}

// SaveHold records a hold.
func (tx *Tx) SaveHold(h Hold) {
	blob, err := encodeReport(&report.Report{Holds: []report.Hold{h.Hold}, Causes: h.Causes, Writes: h.Writes, PolicyEdits: h.PolicyEdits})
	tx.fail(err)
	outline, err := json.Marshal(h.outline())
	tx.fail(err)
	tx.exec(`INSERT INTO holds VALUES ($1, $2, $3, $4, $5)
		ON CONFLICT (id) DO UPDATE SET status = excluded.status, age = excluded.age, report = excluded.report, outline = excluded.outline`,
		h.ID, string(h.Status), tx.head.age, blob, string(outline))
}

func noHold(id report.HoldID) error {
	return notFound(fmt.Sprintf("there is no hold %d; `permsync status` lists the open ones", id))
}

// Hold gives a hold, open or not.
func (tx *Tx) Hold(id report.HoldID) (Hold, error) {
	r := tx.report(`SELECT report FROM holds WHERE id = $1`, int64(id))
	if r == nil {
		return Hold{}, noHold(id)
	}
	h := Hold{r.Holds[0], r.Causes, r.Writes, r.PolicyEdits}
	if h.Match == "" { // format 1 had no codes
		h.Match = report.MatchCode(h.Hold, h.Causes)
	}
	if first := h.FirstApproval; first != nil && first.Actor.Name == "" {
		first.Actor = actorOfFormat3(first.By)
	}
	var ended time.Time
	if h.Decision != nil {
		ended = h.Decision.At
	}
	tx.Credit(h.Causes, ended)
	tx.followRenames(h.Causes, h.Since)
	return h, nil
}

// actorOfFormat3 reads the words in which alone that format kept who had given a first approval.
func actorOfFormat3(by string) (actor report.Actor) {
	by, actor.As, _ = strings.Cut(by, " (as ")
	actor.As = strings.TrimSuffix(actor.As, ")")
	actor.Name, actor.IsToken = strings.CutPrefix(by, "token:")
	return actor
}

// HoldOutline gives a hold without reading its lists.
func (tx *Tx) HoldOutline(id report.HoldID) (HoldOutline, error) {
	var text string
	found := tx.row(`SELECT outline FROM holds WHERE id = $1`, []any{id}, &text)
	if !found {
		return HoldOutline{}, noHold(id)
	}
	if text == "" { // format 1 had no outlines
		h, err := tx.Hold(id)
		if err != nil {
			return HoldOutline{}, err
		}
		return h.outline(), nil
	}
	var outline HoldOutline
	if err := json.Unmarshal([]byte(text), &outline); err != nil {
		tx.fail(errBadBlob)
	}
	return outline, nil
}

func (tx *Tx) holdIDs(query string, args ...any) (ids []report.HoldID) {
	var id report.HoldID
	tx.rows(query, args, func() error {
		ids = append(ids, id)
		return nil
	}, &id)
	return ids
}

// OpenHoldIDs lists the open holds, the oldest first.
func (tx *Tx) OpenHoldIDs() []report.HoldID {
	return tx.holdIDs(`SELECT id FROM holds WHERE status = $1 ORDER BY id`, string(report.Open))
}

// OpenHolds gives the open holds, the oldest first.
func (tx *Tx) OpenHolds() []Hold {
	holds := []Hold{}
	for _, id := range tx.OpenHoldIDs() {
		if hold, err := tx.Hold(id); err == nil {
			holds = append(holds, hold)
		}
	}
	return holds
}

// OpenHoldOutlines is OpenHolds without the long lists.
func (tx *Tx) OpenHoldOutlines() []HoldOutline { return tx.outlines(tx.OpenHoldIDs()) }

// HoldsBefore lists holds of any status, the newest first. Zero is no bound.
func (tx *Tx) HoldsBefore(before report.HoldID, limit int) []HoldOutline {
	if before == 0 {
		before = math.MaxInt64
	}
	return tx.outlines(tx.holdIDs(`SELECT id FROM holds WHERE id < $1 ORDER BY id DESC LIMIT $2`, before, limit))
}

func (tx *Tx) outlines(ids []report.HoldID) []HoldOutline {
	outlines := []HoldOutline{}
	for _, id := range ids {
		if outline, err := tx.HoldOutline(id); err == nil {
			outlines = append(outlines, outline)
		}
	}
	return outlines
}

// pruneHolds deletes the old holds that keep nothing out.
func (tx *Tx) pruneHolds(age int64) {
	old := tx.holdIDs(`SELECT id FROM holds WHERE age < $1 AND status <> $2`, age, string(report.Open))
	if len(old) == 0 {
		return
	}
	var needed []report.HoldID
	if state := tx.State(); state != nil {
		needed = state.Ledger.Rejections()
	}
	due := tx.DueWrites()
	for _, id := range old {
		if !slices.Contains(needed, id) && !due.Has(id) {
			tx.exec(`DELETE FROM holds WHERE id = $1`, id)
		}
	}
}
