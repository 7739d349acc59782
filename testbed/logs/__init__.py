"""Recorded logs of CQI, MCS, SNR or RSSI, read as their tools and spreadsheets write them."""
