package tlsfault_test

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"testing"

	"permsync/internal/base/tlsfault"
	"permsync/testenv/expect"
)

// The errors are the library's own, so that this fails if it rewords one.
func TestEachFaultOfACertificateHasItsStep(t *testing.T) {
	named := &x509.Certificate{DNSNames: []string{"dc1.example.com"}}
	legacy := &x509.Certificate{Subject: pkix.Name{CommonName: "dc2.example.com"}}
	for step, fault := range map[string]error{
		"set ca_file":               x509.UnknownAuthorityError{},
		"no subject alternative":    x509.HostnameError{Certificate: legacy, Host: "dc2.example.com"},
		"is for another name":       x509.HostnameError{Certificate: named, Host: "dc2.example.com"},
		"check this machine's":      x509.CertificateInvalidError{Reason: x509.Expired},
		"reset; check the firewall": errors.New("reset"),
	} {
		expect.Error(t, fault.Error(), tlsfault.Explain(fault, "check the firewall"), step)
	}
}
