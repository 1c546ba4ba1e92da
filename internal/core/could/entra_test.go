//go:build !noentra

package could_test

import (
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"permsync/internal/madeup/graph"
	"permsync/internal/words/report"
	"permsync/testenv/site"
)

func newTenant(t *testing.T) (*site.Site, *graph.Server) {
	tenant := graph.Start()
	t.Cleanup(tenant.Close)
	for _, name := range []string{"root", "ann", "bob", "cai", "dee"} {
		tenant.Add(name, "user")
	}
	for _, name := range []string{"Admins", "Devs", "On Call"} {
		tenant.Add(name, "group")
	}
	tenant.SetMember("Admins", "root", true)
	s := site.New(t, fmt.Sprintf("sources: [{name: cloud, type: entra, tenant_id: %s, client_id: %s, graph_url: %q, login_url: %[3]q, "+
		"ca_file: ca.pem, client_secret_file: secret, controls: true, audit_log: true}]\n"+
		"guard: {limits: [{permissions: [GenericContribute], max_people: 1}]}", graph.TenantID, graph.ClientID, tenant.URL))
	s.Write("ca.pem", string(tenant.CertPEM()))
	s.Write("secret", graph.Secret)
	s.Write("policy.yaml", "collections: {Main: {groups: {Project Collection Administrators: 'cloud:Admins'}, "+
		"projects: {Web: {groups: {Contributors: 'cloud:Devs'}}}}}")
	return s, tenant
}

func TestAnEligibilityIsJudgedAndItsActivationsPass(t *testing.T) {
	s, tenant := newTenant(t)
	tenant.MakeEligible("Admins", "ann", "member")
	tenant.MakeEligible("Admins", "On Call", "member")
	s.Resync(0)
	for _, active := range []bool{true, false, true} {
		tenant.SetMemberAs("ann", "Admins", "ann", active)
		if r := s.Resync(0); len(r.Causes) != 1 || r.Causes[0].By.Name != "cloud:ann" || strings.Contains(r.Causes[0].Summary, "PIM") != active {
			t.Fatalf("%+v", r)
		}
	}

	tenant.MakeEligible("Admins", "bob", "member")
	tenant.SetMember("Devs", "dee", true)
	r := s.Resync(3)
	if !strings.HasPrefix(r.Holds[0].Danger, "once activated in PIM: new administrator") ||
		r.Verdict() != "Held: cloud:bob became eligible for cloud:Admins in PIM" {
		t.Errorf("%s: %+v", r.Verdict(), r.Holds)
	}
	s.Run(0, "check", "dee", "GenericContribute", "git:Main/Web")
	s.Run(0, "approve", "1", "--reason", "agreed")
	tenant.SetMember("Admins", "bob", true)
	s.Resync(0)

	tenant.SetMember("On Call", "cai", true)
	s.Resync(3)
	s.Run(0, "reject", "2", "--reason", "no")
	tenant.SetMember("Admins", "cai", true)
	s.Resync(3)
	s.Run(2, "check", "cai", "GENERIC_WRITE", "collection:Main")
}

func TestEligibilitiesMeetTheLimits(t *testing.T) {
	s, tenant := newTenant(t)
	s.Resync(0)
	for _, who := range []string{"ann", "bob"} {
		tenant.MakeEligible("Devs", who, "member")
	}
	s.Resync(3)
	s.Run(0, "approve", "1", "--reason", "agreed")
	for _, who := range []string{"ann", "bob"} {
		tenant.SetMember("Devs", who, true)
	}
	s.Resync(0)
}

func TestOwnersAndWhatATenantRefuses(t *testing.T) {
	s, tenant := newTenant(t)
	tenant.MakeEligible("Devs", "On Call", "member")
	tenant.MakeEligible("Devs", "bob", "owner")
	tenant.AddOwner("On Call", "ann")
	s.Resync(0)
	want := map[string]string{"ann": "join cloud:On Call, join cloud:Devs", "bob": "join cloud:Devs"}
	if got, able := ways(s, "GenericContribute", "git:Main/Web"); !maps.Equal(got, want) || able.Caveat != "" {
		t.Errorf("%q; %s", got, able.Caveat)
	}

	tenant.SetFaults(graph.Faults{NoPIM: true, NoAuditLog: true})
	warnings := fmt.Sprint(s.Resync(0).Warnings)
	if !strings.Contains(warnings, "AuditLog.Read.All") || !strings.Contains(warnings, "PrivilegedEligibilitySchedule") {
		t.Error(warnings)
	}
	if got, able := ways(s, "GenericContribute", "git:Main/Web"); !maps.Equal(got, want) || able.Caveat == "" {
		t.Errorf("%q; %s", got, able.Caveat)
	}
	tenant.SetFaults(graph.Faults{})
	if r := s.Resync(0); r.Status != report.Unchanged {
		t.Errorf("%+v", r)
	}
}

func TestNeitherADynamicGroupNorAFutureEligibilityIsAWay(t *testing.T) {
	s, tenant := newTenant(t)
	tenant.AddOwner("Devs", "ann")
	tenant.MakeEligibleFrom(time.Now().Add(time.Hour), "Admins", "bob", "member")
	s.Resync(0)
	tenant.Set("Devs", "groupTypes", graph.Text(`["DynamicMembership"]`))
	if r := s.Resync(0); len(r.Causes) != 0 {
		t.Errorf("%+v", r)
	}
	if got, able := ways(s, "GenericContribute", "git:Main/Web"); len(got) != 0 || able.Caveat != "" {
		t.Errorf("%q; %s", got, able.Caveat)
	}
	tenant.SetMember("Admins", "bob", true)
	s.Resync(3)
}
