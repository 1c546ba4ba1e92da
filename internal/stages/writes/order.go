package writes

import (
	"cmp"
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/stages/enforced"
)

// unsafeAlone is why a queued write is behind.
const unsafeAlone = "without another write that has not been made, it would give access that the directories and the policy do not"

// Waves parts some writes into runs that have one group and one action. Each write of a wave is about
// other people, or does the same for them, so any part of a wave is as safe as the whole.
func Waves(queue []Record) (waves [][]Record) {
	for i, record := range queue {
		if i == 0 || record.Group != queue[i-1].Group || record.DueAction() != queue[i-1].DueAction() {
			waves = append(waves, nil)
		}
		waves[len(waves)-1] = append(waves[len(waves)-1], record)
	}
	return waves
}

func writesOf(wave []Record) (writes []enforced.Write) {
	for _, record := range wave {
		writes = append(writes, record.write(record.DueAction()))
	}
	return writes
}

// Order tells which writes are safe now, whatever becomes of the others. A write is safe if it
// gives nobody anything that the observed state does not. So a person goes into a group that denies before
// one that allows, and out of it after.
type Order struct {
	observed *model.World
	servers  *enforced.State
	// made are the writes that servers does not have yet.
	made []enforced.Write

	// restraints are the ways in which the servers may give more than the observed state, with the people of each.
	restraints map[Key][]evaluator.Identity
	// restrained counts them for each person. One about a security group can concern anybody, and is counted under 0.
	restrained map[evaluator.Identity]int
	takes      func(group string) bool
}

// NewOrder takes the records that are unsettled.
func NewOrder(accepted, observed *model.World, servers *enforced.State, records Records) (*Order, error) {
	listed, err := servers.Listed()
	if err != nil {
		return nil, err
	}
	influence := model.Influences(observed, listed)
	o := &Order{observed: observed, servers: servers, restraints: map[Key][]evaluator.Identity{}, restrained: map[evaluator.Identity]int{}}
	o.takes = func(group string) bool { return influence(observed.GroupIdentity(group))&model.Takes != 0 }
	for _, some := range []Records{records, Needed(accepted, observed, servers, nil)} {
		for key, record := range some {
			isMember := servers.Has(key.Group, key.Who)
			isOutOfStep := record.IsUnshown() || record.DueAction() != "" && isMember != (record.DueAction() == Add)
			if isOutOfStep && (isMember || o.takes(key.Group)) && o.restraints[key] == nil {
				o.restrain(key)
			}
		}
	}
	return o, nil
}

func (o *Order) peopleOf(key Key) []evaluator.Identity {
	member := o.servers.Member(key.Who)
	if o.observed.SecurityGroup(member) != nil {
		return []evaluator.Identity{0}
	}
	return slices.Collect(peopleOf(o.observed, member))
}

func (o *Order) restrain(key Key) {
	o.restraints[key] = o.peopleOf(key)
	for _, person := range o.restraints[key] {
		o.restrained[person]++
	}
}

// Made notes that the server has taken a write.
func (o *Order) Made(r Record) {
	o.made = append(o.made, r.write(r.DueAction()))
	for _, person := range o.restraints[r.Key] {
		o.restrained[person]--
	}
	delete(o.restraints, r.Key)
}

// mayHarm is false for a write that cannot give, or whose people have nothing else on the server that the observed state would take away.
func (o *Order) mayHarm(r Record) bool {
	if r.DueAction() == Remove && !o.takes(r.Group) {
		return false
	}
	own := min(len(o.restraints[r.Key]), 1)
	if len(o.restraints) == own {
		return false
	}
	isRestrained := func(person evaluator.Identity) bool { return person == 0 || o.restrained[person] > own }
	return o.restrained[0] > 0 || slices.ContainsFunc(o.peopleOf(r.Key), isRestrained)
}

// Split parts a wave into the writes that are safe now, and the others.
func (o *Order) Split(wave []Record) (safe, unsafe []Record, err error) {
	if !slices.ContainsFunc(wave, o.mayHarm) {
		return wave, nil, nil
	}
	o.servers, err = o.servers.After(nil, o.made)
	if err != nil {
		return nil, nil, err
	}
	o.made = nil
	before, badBefore := o.servers.Listed()
	after, badAfter := listedAfter(o.servers, writesOf(wave))
	if err := cmp.Or(badBefore, badAfter); err != nil {
		return nil, nil, err
	}
	harmed := gainersBeyond(before, after, o.observed)
	for _, record := range wave {
		if Concerns(after, o.servers.Member(record.Who), harmed) {
			unsafe = append(unsafe, record)
		} else {
			safe = append(safe, record)
		}
	}
	return safe, unsafe, nil
}
