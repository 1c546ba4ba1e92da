package devops_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"permsync/internal/words/report"
	"permsync/testenv/azdo"
)

func TestTheAuditLogNamesWhoEditedGroupsAndEntries(t *testing.T) {
	o := newOrg(t, false)
	o.configure("audit_log: true")
	if warnings := fmt.Sprint(o.resync(0).Warnings); !strings.Contains(warnings, "vso.auditlog") {
		t.Errorf("a server without the log: %s", warnings)
	}
	var entries []azdo.Item
	log := func(action string, data azdo.Item) {
		entry := azdo.Item{
			"id": fmt.Sprint(len(entries)), "actionId": action, "timestamp": time.Now(), "actorUserId": o.known("root").ID(), "data": data,
		}
		entries = append([]azdo.Item{entry}, entries...)
		page := azdo.Item{"decoratedAuditLogEntries": entries, "continuationToken": "more", "hasMore": false}
		o.server.SetResponse("", "audit/auditlog", azdo.Item{"value": page})
	}
	want := func(kind report.CauseKind) {
		t.Helper()
		r := o.resync(0)
		if len(r.Causes) != 1 || r.Causes[0].Kind != kind || r.Causes[0].Cells()[0] != "corp:root" {
			t.Fatalf("want %s by corp:root: %+v", kind, r)
		}
	}

	group, member := o.server.Group("Web", "Contributors"), o.known("staff1")
	pair := azdo.Item{"GroupId": group.ID(), "MemberId": member.ID()}
	o.server.SetMember(group, member, true)
	log("Group.UpdateGroupMembership.Add", pair)
	want(report.MemberAdded)
	o.server.SetMember(group, member, false)
	log("Group.UpdateGroupMembership.Remove", pair)
	want(report.MemberRemoved)

	log("Group.UpdateGroupMembership.Add", pair)
	log("Group.UpdateGroupMembership.Remove", pair)
	want(report.CameAndWent)

	token := "repoV2/" + web
	o.server.Set(azdo.Git, token, group, 14, 0)
	withoutMasks := []azdo.Item{{"descriptor": group.Descriptor}}
	log("Security.ModifyPermission", azdo.Item{"NamespaceId": azdo.Git, "Token": token, "Permissions": withoutMasks})
	want(report.EntryChanged)

	logMasks := func(allow, deny int) {
		masks := []azdo.Item{{"descriptor": group.Descriptor, "allow": allow, "deny": deny}}
		log("Security.ModifyPermission", azdo.Item{"NamespaceId": azdo.Git, "Token": token, "Permissions": masks})
	}
	o.server.Set(azdo.Git, token, group, 2|4|8192, 8)
	logMasks(8192, 0)
	logMasks(0, 8)
	want(report.EntryChanged)

	o.server.Set(azdo.Git, token, group, 14|8192, 0)
	logMasks(0, 8)
	if r := o.resync(0); len(r.Causes) != 1 || r.Causes[0].By != nil {
		t.Errorf("an Allow is blamed on someone who set a Deny: %+v", r)
	}
}
