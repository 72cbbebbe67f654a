<?php
// Opens a session, makes the calls given as JSON on standard input, and prints what each returned.
ini_set('soap.wsdl_cache_enabled', '0');

$job = json_decode(stream_get_contents(STDIN), true);
[$sessions, $target] = array_map(
    fn ($service) => new SoapClient($service[0], ['location' => $service[1], 'soap_version' => $job['version']]),
    $job['services']
);
$session = $sessions->createAnonymousSession()->createAnonymousSessionReturn;
$returned = [];
foreach ($job['calls'] as [$operation, $parameters]) {
    try {
        $returned[] = $target->$operation(['targetSessionID' => $session] + $parameters)->{"{$operation}Return"} ?? null;
    } catch (SoapFault $fault) {
        $returned[] = ['fault' => $fault->faultstring, 'detail' => $fault->detail ?? null];
    }
}
echo json_encode($returned);
