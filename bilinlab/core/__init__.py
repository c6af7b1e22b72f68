"""The theorems: functions of s, systems, solves, chains, bases and conditions."""
