package writes_test

import (
	"fmt"
	"slices"
	"testing"

	"permsync/internal/core/state"
	"permsync/internal/stages/enforced"
	"permsync/internal/stages/writes"
	"permsync/testenv/azdo"
	"permsync/testenv/expect"
	"permsync/testenv/must"
)

// addEmbargo adds a group that may not read.
func (b *bench) addEmbargo() *azdo.Identity {
	embargo := b.Server.AddGroup("Web", "Embargo")
	b.Server.Set(azdo.Git, "repoV2/"+azdo.GUID("Web"), embargo, 0, 2)
	return embargo
}

func namesOf(records []writes.Record) (names []string) {
	for _, record := range records {
		names = append(names, fmt.Sprint(record.Name, " ", record.GroupName))
	}
	return names
}

func TestAnAllowIsSafeOnlyAfterItsDeny(t *testing.T) {
	b := newBench(t, false)
	b.addEmbargo()
	b.Add("Staff", "cai")
	b.Edit(`Readers: "corp:Staff"`, `Readers: "corp:Staff", Embargo: "corp:sam"`)
	b.plan()
	order := must.Have(writes.NewOrder(b.accepted, b.accepted, enforced.New(b.accepted, nil), b.records))(t)
	waves := writes.Waves(b.records.InOrder())
	allowing := slices.IndexFunc(waves, func(wave []writes.Record) bool { return len(wave) == 2 })
	denying := waves[1-allowing]

	safe, unsafe, err := order.Split(waves[allowing])
	must.Succeed(t, err)
	expect.Equal(t, "safe at first", namesOf(safe), []string{`corp:cai [Web]\Readers`})
	expect.Equal(t, "unsafe at first", namesOf(unsafe), []string{`corp:sam [Web]\Readers`})

	order.Made(denying[0])
	_, unsafe, err = order.Split(unsafe)
	must.Succeed(t, err)
	expect.Equal(t, "unsafe after the Deny", unsafe, nil)
}

func TestAHeldRemovalIsWrittenWhereTheServerWouldGiveTooMuch(t *testing.T) {
	b := newBench(t, true)
	b.Server.SetMember(b.addEmbargo(), b.Known("Staff"), true)
	b.settle()
	accepted := b.accepted
	b.Remove("Staff", "sam")
	observed := must.Have(accepted.Apply(state.Diff(accepted.State, b.State())))(t)
	result := b.plan(func(in *writes.Input) { in.Accepted, in.Observed, in.Base = accepted, observed, observed })
	b.want(result, "remove sam queued")
	expect.Equal(t, "the protections", len(result.Protections), 1)
}

func TestWhatAGroupHeldBeforeIsToldOnceAndIsNobodysEdit(t *testing.T) {
	b := newBench(t, false)
	b.Server.SetMember(b.readers, b.Known("Staff"), true)
	b.Server.SetMember(b.readers, b.Known("cai"), true)
	told := alerts(b.plan())
	expect.Text(t, told, "has begun to keep the members of 1 group in Main", "nested there (corp:Staff)", "set revert: true", "1 other member")
	expect.NoText(t, told, "Out-of-band")
	expect.Equal(t, "the next time", alerts(b.plan()), "")
}

func TestASweepIsOneMessage(t *testing.T) {
	b := newBench(t, true)
	b.Server.SetMember(b.readers, b.Known("ann"), true)
	b.Server.SetMember(b.readers, b.Known("cai"), true)
	b.plan()
	b.plan()
	swept := b.records.Where(func(r writes.Record) bool { return r.Sweeps })
	expect.Text(t, writes.SweepAlert(swept).Text, `has removed 2 members that the policy does not list: corp:ann, corp:cai from [Web]\Readers`)
}
