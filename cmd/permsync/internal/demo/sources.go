package demo

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"

	"permsync/cmd/permsync/internal/demo/company"
	"permsync/directory"
	"permsync/directory/entra"
	"permsync/directory/windows"
	"permsync/internal/core/model"
	"permsync/internal/madeup/graph"
)

type tenantToken struct{}

func (tenantToken) GetToken(context.Context, policy.TokenRequestOptions) (azcore.AccessToken, error) {
	return azcore.AccessToken{Token: graph.Token}, nil
}

// serveSources puts a tenant and a host in this process in the place of their exports.
func (s *Stage) serveSources() (err error) {
	for i := range s.runner.Sources {
		source := &s.runner.Sources[i]
		switch source.Name {
		case "build01":
			source.Source = windows.FromHost(company.BuildServer{Corp: s.corp})
		case "cloud":
			s.tenant = graph.Start()
			company.FillTenant(s.tenant, s.corp)
			source.Source, err = entra.New(entra.Config{GraphURL: s.tenant.URL, Credential: tenantToken{}, Client: s.tenant.Client()})
		}
	}
	return err
}

func (s *Stage) leaveExports(w *model.World) error {
	return errors.Join(s.write("build01.ldif", asLDIF(w.Sources["build01"])), s.write("cloud.ldif", asLDIF(w.Sources["cloud"])))
}

func asLDIF(snapshot *directory.Snapshot) string {
	lines := []string{"# Made-up sample data."}
	put := func(attribute, value string) {
		if value != "" {
			lines = append(lines, attribute+": "+value)
		}
	}
	for _, p := range snapshot.Principals() {
		lines = append(lines, "", "dn:")
		put("objectClass", p.Kind.String())
		if p.SID == "" {
			put("objectGUID", string(p.ID))
		} else {
			put("objectSid", string(p.ID))
		}
		put("sAMAccountName", strings.TrimPrefix(fmt.Sprint(p.Domain, `\`, p.Name), `\`))
		put("userPrincipalName", p.UPN)
		put("onPremisesSecurityIdentifier", string(p.SyncedFrom))
		if p.Traits&directory.Guest != 0 {
			put("userType", "Guest")
		}
		for _, member := range p.Members {
			put("member", string(member))
		}
	}
	return strings.Join(lines, "\n") + "\n"
}
