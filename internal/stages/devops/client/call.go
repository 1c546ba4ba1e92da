package client

import (
	"maps"
	"net/url"
	"strings"
	"time"
)

// Host is the prefix of the host on which Services keeps an API. Server has them all on one.
type Host string

// The hosts.
const (
	MainHost        Host = ""
	IdentityHost    Host = "vssps."
	EntitlementHost Host = "vsaex."
	AuditHost       Host = "auditservice."
	ReleaseHost     Host = "vsrm."
)

// Call is one request.
type Call struct {
	// Method is GET unless it is set.
	Method string
	Host   Host
	// Path is already escaped.
	Path string
	// Resource tells the calls that have one version of the API. Without it, the path does.
	Resource string
	Query    url.Values
	// Preview follows the API version of a resource that is in preview, as in "-preview.1".
	Preview string
	Body    []byte
	// Limit, if set, bounds the wait for an answer, and one that does not come is not asked for again.
	Limit time.Duration
}

// Graph gives a call of the Graph API of Azure DevOps.
func Graph(path string) Call {
	return Call{Host: IdentityHost, Path: "_apis/graph/" + path, Preview: "-preview.1"}
}

// WindowsType starts the descriptor of a Windows account or group, which goes on with its SID.
const WindowsType = "System.Security.Principal.WindowsIdentity;"

// IsServices tells the cloud from a Server.
func (c *Client) IsServices() bool {
	return c.root.Host == "dev.azure.com" || strings.HasSuffix(c.root.Host, ".visualstudio.com")
}

func (c *Client) address(call Call, version version) string {
	root := *c.root
	if root.Host == "dev.azure.com" {
		root.Host = string(call.Host) + root.Host
	} else if c.IsServices() {
		root.Host = strings.Replace(root.Host, ".", "."+string(call.Host), 1)
	}
	query := url.Values{"api-version": {version.String()}}
	maps.Copy(query, call.Query)
	return root.String() + "/" + call.Path + "?" + query.Encode()
}
