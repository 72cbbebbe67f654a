<?php
// A listener on the deployed WSDL. It appends each call to STATE/batches, as a line of JSON.
ini_set('soap.wsdl_cache_enabled', '0');

function queryResultsListener($call)
{
    file_put_contents(getenv('STATE') . '/batches', json_encode($call) . "\n", FILE_APPEND | LOCK_EX);
}

$server = new SoapServer(getenv('LISTENER_WSDL'));
$server->addFunction('queryResultsListener');
$server->handle();
