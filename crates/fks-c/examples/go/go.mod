module fksget

go 1.19
