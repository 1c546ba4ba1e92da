// Package released holds the tests of the two promises to users: a program
// written against a release keeps working, and a released state opens whole.
package released
